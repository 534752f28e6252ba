from vouchers.admin import configurations, exports, vouchers

__all__ = ["configurations", "exports", "vouchers"]
