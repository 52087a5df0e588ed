"""A neighbour in a node file: its address, with or without its public key."""

from typing import Annotated

from pydantic import BeforeValidator, PlainValidator, SerializeAsAny

from wbagent.model.address import parse_address
from wbagent.model.fields import HostAndPort
from wbagent.model.public_key import Listed, parse_keys
from wbnetem.fields import Section, shown


class Neighbour(Section):
    """A neighbour whose link is encrypted. Of several keys, packets to it are encrypted for the first."""

    address: HostAndPort
    key: Annotated[Listed | None, BeforeValidator(lambda value: parse_keys(value, "this neighbour"))] = None


def _address_or_neighbour(value: object) -> str | Neighbour:
    if isinstance(value, str):
        return str(parse_address(value))
    if not isinstance(value, dict | Neighbour):
        raise ValueError(f"expected host:port, or {{address: host:port, key: PUBLIC}}, not {shown(value)}")
    neighbour = Neighbour.model_validate(value)
    return neighbour if neighbour.key else neighbour.address


AddressOrNeighbour = Annotated[str | Neighbour, PlainValidator(_address_or_neighbour), SerializeAsAny()]
"""One with no key is always just its address."""
