"""A voucher's way to accounts payable, in the order in which it happens.

1. `holds`: a waiting voucher that is incomplete, or may have been paid, stays back until staff have dealt with it.
2. `schedule`: a batch group's time comes, and starts a run. Staff, clients and a command can start one too.
3. `runs`: the run takes the group's vouchers that are ready, and reports on the export's record (`status`).
4. `batches`: those vouchers are copied into a batch, which never changes, and are locked. `copying` has the SQL.
5. `formats`: the batch is written as FOLIO's file, or by `layouts` as the files that accounts payable asks for.
6. `uploads`: the file is delivered to the server of accounts payable, exactly once.

`vouchers.payments` records the answer of accounts payable.

If the upload fails and a voucher is paid or cancelled meanwhile, `replacing` sends the rest in a new file.

`vouchers.models.states` tells where on this way a voucher is.
"""
