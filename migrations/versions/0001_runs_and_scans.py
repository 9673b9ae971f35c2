"""Runs, their channels, scans and events."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

QUALITIES = {
    0: "good",
    1: "jump",
    2: "stuck",
    10: "timeout",
    11: "crc",
    12: "exception",
    13: "bad-reply",
    14: "disconnected",
    15: "late",
    16: "missing",
    20: "sensor-fault",
    21: "out-of-range",
    22: "input-gap",
}


def _run_id() -> sa.Column[int]:
    return sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id", ondelete="CASCADE"), nullable=False)


def upgrade() -> None:
    op.create_table(
        "runs",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("origin", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("created", sa.Float, nullable=False),
        sa.Column("software", sa.Text, nullable=False),
        sa.Column("rig_path", sa.Text, nullable=False),
        sa.Column("rig_text", sa.Text, nullable=False),
        sa.Column("rig_companions", sa.JSON, nullable=False),
        sa.Column("details", sa.JSON, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "channels",
        _run_id(),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("unit", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("run_id", "position"),
    )
    op.create_table(
        "scans",
        _run_id(),
        sa.Column("bank", sa.Integer, nullable=False),
        sa.Column("scan", sa.Integer, nullable=False),
        sa.Column("time", sa.Float),
        sa.Column("elapsed", sa.Float, nullable=False),
        *(sa.Column(f"v{slot}", sa.Float) for slot in range(16)),
        *(
            sa.Column(f"q{slot}", sa.Integer, nullable=False, server_default=sa.text("0"))
            for slot in range(16)
        ),
        sa.PrimaryKeyConstraint("run_id", "bank", "scan"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "events",
        sa.Column("id", sa.Integer, primary_key=True),
        _run_id(),
        sa.Column("time", sa.Float),
        sa.Column("elapsed", sa.Float, nullable=False),
        sa.Column("level", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("data", sa.JSON, nullable=False),
    )
    op.create_index("events_by_run", "events", ["run_id", "id"])
    qualities = op.create_table(
        "qualities",
        sa.Column("code", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
    )
    op.bulk_insert(qualities, [{"code": code, "name": name} for code, name in QUALITIES.items()])
