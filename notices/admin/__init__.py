from notices.admin import deliveries, patrons, printing, scheduled, templates

__all__ = ["deliveries", "patrons", "printing", "scheduled", "templates"]
