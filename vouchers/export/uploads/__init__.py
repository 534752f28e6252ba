"""Getting a batch's file to accounts payable.

`requests` takes what people ask for, and `risks` says whether that is safe. `attempts` sends the file, through a login
from `servers`.
"""
