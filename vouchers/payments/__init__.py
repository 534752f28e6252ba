"""The answer of accounts payable: `report` reads its rows, `matching` finds their vouchers, `recording` sets them."""
