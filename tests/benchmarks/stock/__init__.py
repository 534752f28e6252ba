"""The baseline: Django REST framework as its tutorial sets it up, over Octavo's own table."""
