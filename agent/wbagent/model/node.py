"""A node, and an owner of nodes, as a network file lists them."""

from typing import Self

from pydantic import ValidationInfo, field_validator, model_validator

from wbagent.model.fields import HostAndPort, Stated
from wbagent.model.public_key import Listed, as_tuple, parse_keys
from wbfields import FieldError, Name, Number, Section


class Node(Section):
    """A node. Its balance is `supply` plus inflow minus outflow."""

    id: Name
    address: HostAndPort | None = None
    supply: Stated = 0
    open: bool = False
    """It need not balance: it gives or takes any amount."""
    x: Number | None = None
    y: Number | None = None
    key: Listed | None = None
    """Its public key, or several while one replaces another. It is no part of the problem."""
    owner: Name | None = None
    """Whose agent runs it. A node with no owner has an agent of its own."""
    value: Number | None = None
    """What a program starts from. Balancing has no use for it."""

    @property
    def public_keys(self) -> tuple[str, ...]:
        return as_tuple(self.key)

    @field_validator("key", mode="before")
    @classmethod
    def _public_keys_only(cls, value: object, info: ValidationInfo) -> Listed | None:
        return parse_keys(value, f"node {info.data.get('id')}")

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.open and self.supply:
            raise FieldError(f"node {self.id} is open, so it has no supply: it takes any amount", "open")
        if self.owner is not None and (self.address or self.key):
            key = "address" if self.address else "key"
            cause = f"node {self.id} is run by its owner, {self.owner}, so it has no {key} of its own"
            raise FieldError(f"{cause}; list that of {self.owner} under owners", key)
        return self


class Owner(Section):
    """The holder of a district of nodes, who runs one agent for them all."""

    id: Name
    address: HostAndPort | None = None
    key: Listed | None = None

    @property
    def public_keys(self) -> tuple[str, ...]:
        return as_tuple(self.key)

    @field_validator("key", mode="before")
    @classmethod
    def _public_keys_only(cls, value: object, info: ValidationInfo) -> Listed | None:
        return parse_keys(value, f"owner {info.data.get('id')}")
