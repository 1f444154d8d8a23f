"""JPL's SBDB query API, which gives the orbits of all comets in one reply."""

import json
from decimal import Decimal
from urllib.parse import urlencode, urlsplit

from tsccomets._version import __version__
from tsccomets.exceptions import FileFormatError, InputError
from tsccomets.io._numbers import MJD_ORIGIN
from tsccomets.io._records import ELEMENT_FIELDS, FORCE_FIELDS
from tsccomets.io._service import LARGEST_REPLY, ServiceError

QUERY_URL = "https://ssd-api.jpl.nasa.gov/sbdb_query.api"
FIELDS = ("full_name", "orbit_id", *ELEMENT_FIELDS, *FORCE_FIELDS)


def fetch_comets(url: str = QUERY_URL, timeout: float = 60.0) -> bytes:
    """The service's reply to a query for every comet, at full precision."""
    from http.client import HTTPException
    from urllib.error import HTTPError
    from urllib.request import Request, urlopen

    query = urlencode({"fields": ",".join(FIELDS), "sb-kind": "c", "full-prec": "true"})
    try:
        address = urlsplit(url)
        if address.scheme not in ("http", "https"):
            raise ValueError("it must start with http:// or https://")
        request = Request(
            address._replace(query=query).geturl(),
            headers={"User-Agent": f"tsccomets/{__version__}"},
        )
        with urlopen(request, timeout=timeout) as reply:
            return reply.read(LARGEST_REPLY + 1)
    except HTTPError as error:
        error.close()
        raise ServiceError(f"{url} answered HTTP {error.code} ({error.reason})") from None
    except (OSError, HTTPException) as error:
        raise ServiceError(f"no reply from {url}: {getattr(error, 'reason', error)}") from None
    except ValueError as error:
        raise InputError(f"cannot use the address {url!r}: {error}") from None


def reply_rows(content: bytes, source: str) -> list[dict[str, str]]:
    """The rows of a reply, as JPL's own text under those of `FIELDS` that it has."""
    problem = f"{source} is not a JSON reply of the SBDB query API"
    if len(content) > LARGEST_REPLY:
        raise FileFormatError(f"{problem}: it is larger than {LARGEST_REPLY >> 20} MB")
    try:
        reply = json.loads(content, parse_float=str, parse_int=str)
    except (ValueError, RecursionError) as error:
        raise FileFormatError(f"{problem}: {error}") from None
    if not isinstance(reply, dict):
        reply = {}
    if not all(isinstance(reply.get(key), list) for key in ("fields", "data")):
        raise FileFormatError(f"{problem}: {reply.get('message', 'it has no fields and data')}")

    fields = [str(field).replace(".", "_") for field in reply["fields"]]
    present = {*fields, "epoch"} if "epoch_mjd" in fields else set(fields)
    if missing := [field for field in FIELDS if field not in {*present, *FORCE_FIELDS}]:
        raise FileFormatError(f"{source} lacks the fields {', '.join(missing)}")

    rows = []
    for number, values in enumerate(reply["data"], start=1):
        if not isinstance(values, list) or len(values) != len(fields):
            raise FileFormatError(f"{source}: row {number} does not have {len(fields)} values")
        texts = ("" if value is None else " ".join(str(value).split()) for value in values)
        row = dict(zip(fields, texts, strict=True))
        if "epoch" not in row:
            row["epoch"] = _julian_date(row["epoch_mjd"])
        rows.append({field: row[field] for field in FIELDS if field in row})
    return rows


def _julian_date(mjd: str) -> str:
    try:
        return str(Decimal(mjd) + MJD_ORIGIN)
    except ArithmeticError:
        return mjd  # reported with its comet's name when the row becomes a record
