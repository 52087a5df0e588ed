"""A node, and an owner of nodes, as a network file lists them."""

from typing import Self

from pydantic import ValidationInfo, field_validator, model_validator

from wbagent.model.fields import HostAndPort, Stated
from wbagent.model.public_key import Listed, as_tuple, parse_keys
from wbfields import FieldError, Name, Number, Section

STOCK = "(stock)"
"""The open node that each tank's change of level flows to, once a table of readings has given it."""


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
    stock: Name | None = None
    """It is a tank, and this column of a table of readings holds its level. Agents have no use for it."""
    stock_sigma: Number | None = None
    """The error of one reading of that level."""
    stock_factor: Number | None = None
    """The flow that raises the level by 1 in one interval. By default it is 1."""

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
        self._check_tank()
        return self

    def _check_tank(self) -> None:
        if self.stock is None:
            if self.stock_sigma is not None or self.stock_factor is not None:
                raise FieldError(f"node {self.id} needs a stock: the column of readings that holds its level")
        elif self.stock_sigma is None:
            raise FieldError(f"node {self.id} has a stock, so it needs a stock_sigma: the error of a level")
        elif self.stock_sigma < 0:
            raise FieldError(f"it must be positive, or 0 if exact, not {self.stock_sigma}", "stock_sigma")
        elif self.stock_factor == 0:
            raise FieldError("it turns a change of level into a flow, so it cannot be 0", "stock_factor")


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
