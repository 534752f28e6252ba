"""Triggers that keep an exported voucher as it was sent, whoever writes and however."""

import pgtrigger

UNLOCKED = ["status", "disbursement_number", "disbursement_date", "disbursement_amount"]
_UPDATE_STAMP = ["updated_date", "updated_by_user_id", "updated_by_username"]
LOCKED = "the voucher was exported, so only its status and disbursement can change"


def _refuse(message: str, column: str = "''") -> str:
    return f"RAISE integrity_constraint_violation USING MESSAGE = '{message}', COLUMN = {column};"


def _changed_columns(but: list[str]) -> str:
    old = f"to_jsonb(OLD) - '{{{','.join(but)}}}'::text[]"
    return f"SELECT key FROM jsonb_each({old}) WHERE value IS DISTINCT FROM to_jsonb(NEW) -> key"


def voucher_lock() -> pgtrigger.Trigger:
    return pgtrigger.Trigger(
        name="lock_exported",
        when=pgtrigger.Before,
        operation=pgtrigger.Update | pgtrigger.Delete,
        condition=pgtrigger.Condition("OLD.batch_voucher_id IS NOT NULL"),
        declare=[("changed", "text")],
        func=f"""
            IF TG_OP = 'DELETE' THEN {_refuse("the voucher was exported, so it cannot be deleted")} END IF;
            IF NEW.batch_voucher_id IS NULL AND EXISTS (
                SELECT FROM vouchers_decision
                WHERE voucher_id = OLD.id AND batch_voucher_id = OLD.batch_voucher_id AND kind = 'released'
            ) THEN RETURN NEW; END IF;
            changed := ({_changed_columns(UNLOCKED + _UPDATE_STAMP)} LIMIT 1);
            IF changed IS NOT NULL THEN {_refuse(LOCKED, "changed")} END IF;
            RETURN NEW;
        """,
    )


def part_lock(voucher_id: str) -> pgtrigger.Trigger:
    """For the rows below a voucher. `voucher_id` is SQL that finds it from `{row}`.

    A voucher that was exported elsewhere arrives before its lines do, so only a batch made here forbids adding any.
    Locking the voucher makes a change wait for a batch that is being made, and the other way round.
    """
    old, new = voucher_id.format(row="OLD"), voucher_id.format(row="NEW")
    return pgtrigger.Trigger(
        name="lock_exported",
        when=pgtrigger.Before,
        operation=pgtrigger.Insert | pgtrigger.Update | pgtrigger.Delete,
        declare=[("voucher", "record")],
        func=f"""
            IF TG_OP = 'UPDATE' AND NOT EXISTS ({_changed_columns(_UPDATE_STAMP)}) THEN RETURN NEW; END IF;
            FOR voucher IN SELECT id, batch_voucher_id FROM vouchers_voucher WHERE id IN ({old}, {new}) FOR SHARE LOOP
                IF voucher.batch_voucher_id IS NOT NULL AND (
                    TG_OP <> 'INSERT' OR EXISTS (SELECT FROM vouchers_batchedvoucher WHERE voucher_id = voucher.id)
                ) THEN {_refuse(LOCKED)} END IF;
            END LOOP;
            RETURN coalesce(NEW, OLD);
        """,
    )


def batch_lock() -> pgtrigger.Trigger:
    return pgtrigger.Trigger(
        name="keep_while_holding",
        when=pgtrigger.Before,
        operation=pgtrigger.Delete,
        func=f"""
            IF EXISTS (SELECT FROM vouchers_voucher WHERE batch_voucher_id = OLD.id) THEN
                {_refuse("the batch holds vouchers, so it cannot be deleted")}
            END IF;
            RETURN OLD;
        """,
    )
