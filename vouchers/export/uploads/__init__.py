"""Getting a batch's file to accounts payable.

`requests` decides whether a file may be sent again. `attempts` sends it, through a login from `servers`.
"""
