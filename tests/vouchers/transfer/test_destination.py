import pytest

from vouchers.transfer import Destination, TransferError


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (("ap.example", None, None, None), ("SFTP", "ap.example", 22, None)),
        ((" AP.example:2222 ", None, 99, None), ("SFTP", "ap.example", 2222, None)),
        (("ap.example", "FTP", None, None), ("FTP", "ap.example", 21, None)),
        (("ap.example", "FTP", 2121, "in"), ("FTP", "ap.example", 2121, "in")),
        (("FTP://ap.example/", None, None, None), ("FTP", "ap.example", 21, None)),
        (("ftp://ap.example", "SFTP", None, None), ("SFTP", "ap.example", 22, None)),
        (("sftp://ap.example", "FTP", None, None), ("FTP", "ap.example", 21, None)),
        (("ftps://ap.example", None, None, None), ("FTPS", "ap.example", 21, None)),
        (("ftps://ap.example", "FTP", None, None), ("FTPS", "ap.example", 21, None)),
        (("ftps://ap.example", "SFTP", None, None), ("SFTP", "ap.example", 22, None)),
        (("sftp://ap.example/in/a%20b", None, None, None), ("SFTP", "ap.example", 22, "/in/a b")),
        (("sftp://ap.example/in", None, None, "   "), ("SFTP", "ap.example", 22, "/in")),
        (("sftp://ap.example/in", None, None, "/"), ("SFTP", "ap.example", 22, "/")),
        (("ap.example", "", None, ""), ("SFTP", "ap.example", 22, None)),
        (("ftp://me:p@ss@ap.example:2/in", None, None, None), ("FTP", "ap.example", 2, "/in")),
        (("sftp://[2001:DB8::1]:2222/in", None, None, None), ("SFTP", "2001:db8::1", 2222, "/in")),
        (("[::1]", None, None, None), ("SFTP", "::1", 22, None)),
        (("2001:db8::1", None, 2222, None), ("SFTP", "2001:db8::1", 2222, None)),
        (("bücher.example", None, None, None), ("SFTP", "xn--bcher-kva.example", 22, None)),
    ],
)
def test_it_combines_the_settings(settings, expected):
    assert Destination.parse(*settings) == Destination(*expected)


@pytest.mark.parametrize(
    "uri",
    [
        *(None, "", "  ", "ftp://", "/in", "http://ap.example", "ap example", "ap..example", "a" * 64, "[nonsense]"),
        *("ap.example:0", "ap.example:65536", "ap.example:x", "[::1", "[fe80::1%eth0]", "ftp://ap.example/?a"),
        *("ap.example\r\nDELE x", "ftp://ap.example/a%0D%0Ab", "ftp://ap.example/%ff", "ap\ud800.example"),
        *("ftp://me:hunter2@", "ftp://me:12/hunter2@ap.example", "ftp://me:hunter2@ap.example:x", "me:hunter2"),
    ],
)
def test_it_refuses_an_unusable_uri_without_quoting_it(uri):
    with pytest.raises(TransferError, match="The upload") as raised:
        Destination.parse(uri, None, None, None)
    assert not raised.value.transient
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    ("settings", "word"),
    [(("SCP", None, None), "format"), ((None, -1, None), "port"), ((None, None, "a\nb"), "directory")],
)
def test_it_names_the_other_setting_at_fault(settings, word):
    with pytest.raises(TransferError, match=word):
        Destination.parse("ap.example", *settings)
