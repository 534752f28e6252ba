from django.apps import AppConfig


class VouchersConfig(AppConfig):
    name = "vouchers"
    verbose_name = "Vouchers"
    menu_position = 1
    roles = {
        "read-only": "view_* -*_credentials",
        "acquisitions": "* -*_credentials -*_hostkey test_credentials view_hostkey",
        "finance": "view_* -*_credentials",
        "upload-credentials": (
            "*_credentials *_hostkey view_batchgroup view_exportconfiguration change_exportconfiguration"
        ),
    }

    def ready(self) -> None:
        from finance import spending
        from vouchers.spending import describe

        spending.describe_vouchers = describe
