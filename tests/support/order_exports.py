from core import actor
from tests.benchmarks.measuring import sql
from tests.benchmarks.notice_data import numbered_id


@actor.acting("sender")  # which leaves no history
def add_order_exports(first, last, lines=20):
    """Each has lines of its own, whose ids are `numbered_id("line", ...)` counted on from export to export."""
    line_ids = f"ARRAY(SELECT {numbered_id('line', f'n * {lines} + line')}::text FROM generate_series(1, {lines}) line)"
    sql(
        f"""INSERT INTO orders_exporthistory
            (id, export_job_id, export_type, vendor_name, export_date, exported_po_line_ids, created_date, updated_date)
        SELECT {numbered_id("export", "n")}, {numbered_id("job", "n")}, 'EDIFACT_ORDERS_EXPORT', 'Vendor',
            now() - n * interval '1 hour', {line_ids}, now(), now() FROM generate_series({first}, {last}) n"""
    )
    sql("SELECT gin_clean_pending_list('order_export_lines'); ANALYZE orders_exporthistory")
