"""Asking JPL's Small-Body Database for one comet's orbit."""

from typing import Any

from tsccomets.exceptions import FileFormatError
from tsccomets.io._names import AmbiguousCometError, UnknownCometError, choose, listing, search_term
from tsccomets.io._records import OrbitRecord
from tsccomets.io._sbdb_object import object_record
from tsccomets.io._service import BadReplyError, ServiceError, ask, cached, client, setting
from tsccomets.io._text import parse_json, tidy


def fetch_orbit(name: str, cache: bool | str) -> OrbitRecord:
    """The current solution, at full precision and with its covariance."""
    term, is_designation = search_term(name)
    url = setting("sbdb_url")

    def fetch() -> tuple[list[str], OrbitRecord]:
        text, reply = _query(url, term, "search")
        if "orbit" not in reply:
            text, reply = _query(url, choose(term, is_designation, _matches(reply)), "desig")
        if "orbit" not in reply:
            names = listing([f"{code} {name}" for code, name in _matches(reply)])
            raise AmbiguousCometError(f"{term!r} could be any of {names}: name one")
        try:
            return [text], object_record(reply)
        except FileFormatError as error:
            raise ServiceError(f"the reply of {url} cannot be used: {error}") from None

    return cached(["sbdb", url, term], cache, fetch, lambda r: object_record(parse_json(r[0])))


def _matches(reply: dict[str, Any]) -> list[tuple[str, str]]:
    items = [item for item in reply["list"] if isinstance(item, dict)]
    return [(tidy(item.get("pdes")), tidy(item.get("name"))) for item in items]


def _query(url: str, term: str, kind: str) -> tuple[str, dict[str, Any]]:
    """A reply that holds an orbit or a list of matches, as text and parsed."""
    from astroquery.jplsbdb import SBDBClass

    def interpret(status: int, text: str) -> tuple[str, dict[str, Any]]:
        try:
            reply = parse_json(text)
        except FileFormatError:
            reply = None
        reply = reply if isinstance(reply, dict) else {}
        message = tidy(reply.get("message"))
        if "orbit" in reply or isinstance(reply.get("list"), list):
            return text, reply
        if "not found" in message.lower():
            raise UnknownCometError(f"no comet {term!r} in JPL's Small-Body Database")
        if message or status >= 400:
            raise ServiceError(f"{url} refused the request (HTTP {status}) {message:.200}".strip())
        raise BadReplyError("the reply is cut short, or is not the SBDB's")

    sbdb = client(SBDBClass, url)
    options = {"id_type": kind, "full_precision": True, "covariance": "mat"}
    with sbdb._session:
        return ask(url, lambda: sbdb.query_async(term, **options), interpret)
