"""An outcome for each cause of a routine write, so that the repeats of a failed one are small rows too."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    # SQLite cannot change a constraint, so the table is made anew while `loop_writes` still refers to it.
    op.execute("PRAGMA defer_foreign_keys = ON")
    op.execute("DROP VIEW writes")
    op.execute("CREATE TABLE old_write_causes AS SELECT * FROM write_causes")
    op.drop_table("write_causes")
    op.create_table(
        "write_causes",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("output", sa.Text, nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("outcome", sa.Text, nullable=False),
        sa.UniqueConstraint("output", "cause", "outcome"),
    )
    op.execute("INSERT INTO write_causes SELECT id, output, cause, 'confirmed' FROM old_write_causes")
    op.drop_table("old_write_causes")
    op.execute(
        """CREATE VIEW writes AS
        SELECT run_id, millisecond / 1000.0 AS elapsed, output, value, outcome = 'confirmed' AS confirmed,
            output || ' = ' || printf('%g', value) || ' for ' || cause || ': ' || outcome || '.' AS message
        FROM loop_writes JOIN write_causes ON id = cause_id
        UNION ALL
        SELECT run_id, elapsed, json_extract(data, '$.output'), json_extract(data, '$.value'),
            json_extract(data, '$.confirmed'), message
        FROM events WHERE kind = 'write'"""
    )
