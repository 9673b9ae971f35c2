"""A small row for each write of a control loop, and the qualities of values that were not measured."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.execute("INSERT INTO qualities (code, name) VALUES (3, 'typed'), (4, 'constant')")
    op.create_table(
        "write_causes",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("output", sa.Text, nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
        sa.UniqueConstraint("output", "cause"),
    )
    op.create_table(
        "loop_writes",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id", ondelete="CASCADE"), nullable=False),
        sa.Column("millisecond", sa.Integer, nullable=False),
        sa.Column("cause_id", sa.Integer, sa.ForeignKey("write_causes.id"), nullable=False),
        sa.Column("value", sa.Float, nullable=False),
        sa.PrimaryKeyConstraint("run_id", "millisecond", "cause_id"),
        sqlite_with_rowid=False,
    )
    op.execute(
        """CREATE VIEW writes AS
        SELECT run_id, millisecond / 1000.0 AS elapsed, output, value, 1 AS confirmed,
            output || ' = ' || printf('%g', value) || ' for ' || cause || ': confirmed.' AS message
        FROM loop_writes JOIN write_causes ON id = cause_id
        UNION ALL
        SELECT run_id, elapsed, json_extract(data, '$.output'), json_extract(data, '$.value'),
            json_extract(data, '$.confirmed'), message
        FROM events WHERE kind = 'write'"""
    )
