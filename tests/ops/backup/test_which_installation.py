"""A command that is run without OCTAVO_DATA_DIR."""

from cryptography.fernet import Fernet

from config import environment
from tests.support.installation import Installation


def test_a_checkout_uses_its_own_folder_unless_the_users_has_an_installation_too(tmp_path, capsys):
    users, checkouts = tmp_path / "users", tmp_path / ".data"

    def chosen():
        return environment.usual_data_folder(users, checkouts=checkouts), capsys.readouterr().err

    assert chosen() == (users, "")
    checkouts.mkdir(), users.mkdir(), (users / "encryption.key").touch()
    assert chosen() == (checkouts, "")
    (users / "database" / "cluster").mkdir(parents=True)
    folder, said = chosen()
    assert (folder, str(users) in said, str(checkouts) in said) == (users, True, True)


def test_a_second_installation_is_announced_and_does_not_replace_the_firsts_backup(tmp_path):
    file, key = tmp_path / "nightly.zip", {"OCTAVO_ENCRYPTION_KEY": Fernet.generate_key().decode()}
    with Installation(tmp_path / "real", **key) as real, Installation(tmp_path / "stray", **key) as stray:
        assert f"new, empty installation of Octavo in {real.data_dir}" in real.manage("token", "list").stderr
        real.manage("backup", file)
        again = real.manage("backup", file)
        assert (f"of the installation in {real.data_dir}" in again.stdout, again.stderr) == (True, "")
        good = file.read_bytes()
        assert f"no installation in {stray.data_dir}" in stray.manage("backup", file, check=False).stderr
        stray.manage("token", "list")
        refused = stray.manage("backup", file, check=False)
        assert (refused.returncode, "another installation" in refused.stderr, file.read_bytes()) == (1, True, good)
        stray.manage("backup", file, "--overwrite")
        assert file.read_bytes() != good
