"""Triggers that keep an exported voucher as it was sent, and its mark and releases true, whoever writes and however."""

import pgtrigger

UNLOCKED = ["status", "disbursement_number", "disbursement_date", "disbursement_amount", "fiscal_year_id"]
_UPDATE_STAMP = ["updated_date", "updated_by_user_id", "updated_by_username"]
LOCKED = "the voucher was exported, so only its status, disbursement and fiscal year can change"
FALSE_MARK = "It came marked as exported in the file {}, which does not have it. It may be a copy of one that was"
_PAYMENT = "{row}.status = 'Paid', {row}.disbursement_number, {row}.disbursement_date, {row}.disbursement_amount"
_INVOICE = "{row}.invoice_id, {row}.vendor_invoice_no, {row}.amount"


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
    Locking the voucher makes a change wait for a batch that is being made, and the other way round. It also makes
    changes to two of its lines take turns, so that the second sees the first when it works out the shares.
    """
    old, new = voucher_id.format(row="OLD"), voucher_id.format(row="NEW")
    return pgtrigger.Trigger(
        name="lock_exported",
        when=pgtrigger.Before,
        operation=pgtrigger.Insert | pgtrigger.Update | pgtrigger.Delete,
        declare=[("owners", "uuid[]"), ("owner", "uuid"), ("batch", "uuid")],
        # No query here has TG_OP or OLD in a condition. PostgreSQL would plan such a one anew for every row of a load.
        func=f"""
            IF TG_OP = 'UPDATE' THEN
                IF NOT EXISTS ({_changed_columns(_UPDATE_STAMP)}) THEN RETURN NEW; END IF;
            END IF;
            IF TG_OP <> 'INSERT' THEN owners := ARRAY[{old}]; END IF;
            IF TG_OP <> 'DELETE' THEN owners := owners || {new}; END IF;
            FOREACH owner IN ARRAY owners LOOP
                SELECT batch_voucher_id INTO batch FROM vouchers_voucher WHERE id = owner FOR NO KEY UPDATE;
                CONTINUE WHEN batch IS NULL;
                IF TG_OP <> 'INSERT' THEN {_refuse(LOCKED)} END IF;
                IF EXISTS (SELECT FROM vouchers_batchedvoucher WHERE voucher_id = owner) THEN {_refuse(LOCKED)} END IF;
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


def mark_check() -> pgtrigger.Trigger:
    """A voucher that names a file which lacks it, as a copy of an exported one does, is held and not exported.

    A file that was made here knows its vouchers by id. One from elsewhere knows only how many of each number it has.
    """
    return pgtrigger.Trigger(
        name="check_mark",
        when=pgtrigger.Before,
        operation=pgtrigger.Insert | pgtrigger.UpdateOf("batch_voucher_id"),
        condition=pgtrigger.Condition("NEW.batch_voucher_id IS NOT NULL"),
        func=f"""
            IF OLD.batch_voucher_id IS NOT NULL THEN RETURN NEW; END IF;
            IF EXISTS (SELECT FROM vouchers_batchedvoucher WHERE voucher_id = NEW.id)
                OR NOT EXISTS (SELECT FROM vouchers_batchvoucher WHERE id = NEW.batch_voucher_id)
            THEN RETURN NEW; END IF;
            IF NOT EXISTS (SELECT FROM vouchers_run WHERE batch_id = NEW.batch_voucher_id) AND (
                    SELECT count(*) FILTER (WHERE parent_id = NEW.batch_voucher_id)
                    FROM vouchers_batchedvoucher WHERE voucher_number = NEW.voucher_number
                ) > (
                    SELECT count(*) FILTER (WHERE batch_voucher_id = NEW.batch_voucher_id)
                    FROM vouchers_voucher WHERE octavo_fold(voucher_number) = octavo_fold(NEW.voucher_number)
                )
            THEN RETURN NEW; END IF;
            INSERT INTO vouchers_hold AS hold (voucher_id, reason)
                VALUES (NEW.id, replace('{FALSE_MARK}', '{{}}', NEW.batch_voucher_id::text))
                ON CONFLICT (voucher_id) DO UPDATE SET reason = hold.reason || '. ' || excluded.reason;
            NEW.batch_voucher_id := NULL;
            RETURN NEW;
        """,
    )


def release_expiry() -> pgtrigger.Trigger:
    """What staff have confirmed holds only until the facts that they saw change, even if those later change back."""
    return pgtrigger.Trigger(
        name="expire_releases",
        when=pgtrigger.After,
        operation=pgtrigger.Update,
        condition=pgtrigger.Condition(f"OLD.status <> NEW.status OR {_differ(_PAYMENT)} OR {_differ(_INVOICE)}"),
        func=f"""
            IF {_differ(_PAYMENT)} THEN
                UPDATE vouchers_decision SET signs_of_payment = '' WHERE voucher_id = NEW.id AND kind = 'cleared';
            END IF;
            IF {_differ(_INVOICE)} THEN
                UPDATE vouchers_decision SET twins = '{{}}' WHERE voucher_id = NEW.id AND kind = 'cleared';
            END IF;
            IF OLD.status = 'Cancelled' AND NEW.status <> 'Cancelled' THEN
                UPDATE vouchers_decision SET batch_voucher_id = NULL WHERE voucher_id = NEW.id AND kind = 'noted';
            END IF;
            RETURN NULL;
        """,
    )


def _differ(values: str) -> str:
    return f"({values.format(row='OLD')}) IS DISTINCT FROM ({values.format(row='NEW')})"
