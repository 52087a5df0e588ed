import pytest

from wbagent.model.address import Address, parse_address


@pytest.mark.parametrize(
    ("typed", "default_port", "address"),
    [
        (" Node1.Example:9000 ", None, "node1.example:9000"),
        ("node_1.example.:65535", None, "node_1.example.:65535"),
        ("127.0.0.1:1", 9000, "127.0.0.1:1"),
        ("[2001:DB8:0::1]:80", None, "[2001:db8::1]:80"),
        ("[fe80::1%Eth0]:80", None, "[fe80::1%Eth0]:80"),
        ("node1.example", 9000, "node1.example:9000"),
        ("127.0.0.1", 9000, "127.0.0.1:9000"),
        ("[::1]", 9000, "[::1]:9000"),
        ("0:0::1", 9000, "[::1]:9000"),
    ],
)
def test_an_address_has_one_spelling(typed, default_port, address):
    parsed = parse_address(typed, default_port)
    assert str(parsed) == address
    assert parse_address(address) == parsed


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        *(
            (typed, "expected host:port")
            for typed in ("", "a.example", ":80", "::1:80", "udp://a.example:80")
        ),
        ("[fe80::1%a\nb]:80", "expected host:port"),
        *((f"a.example:{port}", "between 1 and 65535") for port in (0, 65536)),
        *(
            (f"{host}:80", "neither")
            for host in ("127.0.0.256", "127.1", "a..example", "[a.example]", "x" * 64)
        ),
        ("\u0130.example:80", "neither"),  # its lower case holds a combining mark
    ],
)
def test_a_refusal_names_its_cause(typed, cause):
    with pytest.raises(ValueError, match=cause):
        parse_address(typed)


def test_only_a_literal_address_has_an_ip():
    assert Address("::1", 80).ip.is_loopback
    assert Address("localhost", 80).ip is None
