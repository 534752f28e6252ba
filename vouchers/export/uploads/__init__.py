"""Getting a batch's file to accounts payable.

`requests` takes what people ask for, and `risks` says whether that is safe. `attempts` tries until it works,
and `sending` takes the steps of each try, through a login from `servers`.
"""
