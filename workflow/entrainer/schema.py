"""What all validated settings share: strict keys, and messages that name the key."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import pydantic

from entrainer.errors import EntrainerError, suggest


class Settings(pydantic.BaseModel):
    """A block of keys. Unknown keys are errors."""

    model_config = pydantic.ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True
    )

    @pydantic.model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, Mapping) else ():
            if key not in cls.model_fields:
                advice = (
                    "Write decimals with a point, not a comma."
                    if str(key).isdigit()
                    else suggest(str(key), cls.model_fields)
                )
                raise ValueError(f"unknown key '{key}'. {advice}")
        return data


S = TypeVar("S", bound=Settings)


def validated(kind: type[S], data: Any, source: str) -> S:
    try:
        return kind.model_validate(data)
    except pydantic.ValidationError as error:
        problems = list(dict.fromkeys(_problems(error, source)))
        raise EntrainerError("\n".join(problems[:10])) from None


def _problems(error: pydantic.ValidationError, source: str) -> Iterator[str]:
    for problem in error.errors():
        path = ".".join(str(part) for part in problem["loc"] if part != "[key]")
        if problem["type"] == "missing":
            message = "this key is required. Add it."
        elif problem["type"] == "value_error":
            message = str(problem["ctx"]["error"])
        elif problem["type"] in ("model_type", "dict_type"):
            message = f"expected `key: value` pairs, not {problem['input']!r:.60}."
        else:
            wanted = problem["msg"].replace("Input should", "the value must")
            message = f"{wanted}, not {problem['input']!r:.60}."
        yield ": ".join(filter(None, (source, path, message)))
