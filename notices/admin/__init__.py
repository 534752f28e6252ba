from notices.admin import patrons, printing, scheduled, templates

__all__ = ["patrons", "printing", "scheduled", "templates"]
