import core  # noqa: F401 (it keeps old paths importable, and `vouchers.transfer` can be used without Django)
