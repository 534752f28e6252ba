from vouchers.admin import configurations, exports, groups, host_keys, layouts, lines, vouchers

__all__ = ["configurations", "exports", "groups", "host_keys", "layouts", "lines", "vouchers"]
