from finance.admin.movements import FundMovementAdmin
from finance.admin.records import BudgetAdmin, FiscalYearAdmin, FundAdmin, LedgerAdmin

__all__ = ["BudgetAdmin", "FiscalYearAdmin", "FundAdmin", "FundMovementAdmin", "LedgerAdmin"]
