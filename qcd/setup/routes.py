"""The four steps. Each is one form, which works without scripts."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, abort, current_app, g, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import generate_csrf

from qcd.config import Settings
from qcd.config.mistakes import Mistake
from qcd.errors import QcdError, UsageError
from qcd.readers import ReadError
from qcd.readers.layouts import HEAD_ROWS
from qcd.readers.options import ReadOptions
from qcd.readers.refusal import SET_UP
from qcd.rules import wording
from qcd.setup import fields, forms, mailing, offers, pointing
from qcd.setup.draft import Draft
from qcd.setup.fields import Field, Tick
from qcd.setup.grid import Grid, grid_of
from qcd.setup.pointing import Pointing
from qcd.setup.workshop import Workshop
from qcd.templating import render
from qcd.text import printable
from qcd.web.context import sentence

routes = Blueprint("steps", __name__)
_BOTH = ["GET", "POST"]


def _workshop() -> Workshop:
    workshop: Workshop = current_app.extensions["workshop"]
    return workshop


@routes.before_request
def _one_at_a_time() -> None:
    g.locked = _workshop().lock.acquire()


@routes.teardown_request
def _release(_: BaseException | None) -> None:
    if g.pop("locked", False):
        _workshop().lock.release()


def _page(step: str, problems: Sequence[str] = (), **data: Any) -> Response:
    """After a mistake, the form keeps what was typed."""
    workshop = _workshop()
    text = render(
        f"setup/{step}.html",
        step=step,
        workshop=workshop,
        draft=workshop.draft,
        problems=list(dict.fromkeys(problems)),
        typed=request.form if problems else {},
        url=url_for,
        csrf_token=generate_csrf,
        **data,
    )
    return Response(text, 400 if problems and request.method == "POST" else 200)


def _to(step: str, **arguments: Any) -> ResponseReturnValue:
    return redirect(url_for(f"steps.{step}", **arguments), 303)


def _described(draft: Draft, mistakes: Iterable[Mistake], asked: Iterable[Field | Tick]) -> list[str]:
    asked = list(asked)
    return [forms.described(draft, mistake, asked) for mistake in mistakes]


def _take(draft: Draft, asked: Iterable[Field | Tick]) -> list[str]:
    asked = list(asked)
    return _described(draft, fields.take(draft, asked, request.form), asked)


def _mistakes(draft: Draft, asked: Iterable[Field | Tick], *, with_mail: bool = False) -> list[str]:
    outcome = draft.settings(with_mail=with_mail)
    return [] if isinstance(outcome, Settings) else _described(draft, outcome, asked)


@routes.post("/instrument")
def instrument() -> ResponseReturnValue:
    workshop = _workshop()
    choices = {choice.id: choice for choice in workshop.choices()}
    workshop.turn_to(
        choices.get(request.form.get("choice", "")) or abort(404, "There is no such instrument.")
    )
    return _to("reading")


def _files(draft: Draft) -> dict[str, Path]:
    """By the names that the page uses, newest first."""
    return {printable(path.relative_to(draft.folder).as_posix()): path for path in reversed(draft.files())}


def _shown_file(draft: Draft) -> str | None:
    """A name from the address is only ever looked up among the folder's files."""
    files = _files(draft)
    if (name := request.args.get("file")) is not None:
        return name if name in files else abort(404, "The folder has no such file.")
    tables = sorted(
        files, key=lambda name: files[name].suffix.lower() not in (".csv", ".txt", ".xlsx", ".xls")
    )
    return next((name for name in files if files[name] in draft.survey().results), next(iter(tables), None))


def _grid(draft: Draft, name: str) -> Grid:
    return grid_of(_files(draft)[name], draft.options, request.args.get("sheet"))


def _take_pointing(draft: Draft, name: str, insisted: bool) -> bool:
    """Write a profile, unless the file is read and nothing was changed. Raises QcdError with what is wrong."""
    grid, is_read = _grid(draft, name), _files(draft)[name] in draft.survey().results
    pointed = Pointing.of(request.form, grid)
    if pointing.is_as_marked(pointed, grid, draft.options) and (not insisted or (is_read and grid.in_place)):
        return False
    draft.instrument["profile"] = pointing.profile_for(grid, pointed, draft.instrument)
    draft.instrument.pop("format", None)
    if pointed.header is None and grid.sheet.separator:
        draft.instrument.setdefault("separator", grid.sheet.separator.replace("\t", "tab"))
    return True


def _take_reading(draft: Draft, name: str | None, before: ReadOptions) -> ResponseReturnValue:
    action, now = request.form.get("action"), draft.options
    # Cut in another way, the file has other columns than those that were pointed at.
    looks_different = (before.separator, before.encoding) != (now.separator, now.encoding)
    if action == "forget":
        draft.instrument.pop("profile", None)
    elif name and "pointing" in request.form and not looks_different:
        looks_different = _take_pointing(draft, name, insisted=action == "read")
    if action == "next" and not looks_different:
        offers.offer(draft)
        return _to("controls")
    return _to("reading", file=name, sheet=request.args.get("sheet"), point=request.form.get("pointing"))


@routes.route("/file", methods=_BOTH)
def reading() -> ResponseReturnValue:
    draft, problems = _workshop().draft, []
    name, before = _shown_file(draft), draft.options
    if request.method == "POST" and not (problems := _take(draft, forms.reading(draft).values())):
        try:
            return _take_reading(draft, name, before)
        except QcdError as error:
            problems = [sentence(error)]
    return _reading_page(draft, name, problems)


def _cause(error: ReadError) -> str:
    cause = error.cause.replace(SET_UP, "").strip()
    return f"Line {error.line}: {cause}" if error.line else sentence(UsageError(cause))


def _reading_page(draft: Draft, name: str | None, problems: list[str]) -> Response:
    survey, files, grid, pointed = draft.survey(), _files(draft), None, None
    unread = {label: _cause(survey.unread[path]) for label, path in files.items() if path in survey.unread}
    result = survey.results.get(files[name]) if name else None
    if name:
        try:
            grid = _grid(draft, name)
        except ReadError as error:
            unread[name] = _cause(error)
    if grid and "pointing" in request.form:
        pointed = Pointing.of(request.form, grid)
    elif grid and (not result or "point" in request.args):
        pointed = Pointing.as_marked(grid, draft.options)
    return _page(
        "reading",
        problems,
        survey=survey,
        files=list(files),
        name=name,
        unread=unread,
        result=result,
        grid=grid,
        rows=grid.rows(result, HEAD_ROWS if "more" in request.args else None) if grid else [],
        pointed=pointed,
        words=pointing.type_words(grid, draft.options) if grid else {},
        pointing=pointing,
        fields=forms.reading(draft),
    )


def _take_checks(draft: Draft) -> list[str]:
    problems = _take(draft, forms.checks(draft).fields)
    offers.settle_tolerances(draft)
    return problems


@routes.route("/controls", methods=_BOTH)
def controls() -> ResponseReturnValue:
    draft, problems = _workshop().draft, []
    if not draft.has_offers:
        return _to("reading")
    if request.method == "POST" and not (problems := _take_checks(draft)):
        name, adding = request.form.get("solution", "").strip(), request.form.get("action") == "add"
        if name:
            offers.add_solution(draft, name, request.form.get("kind", ""))
        return _to("controls", _anchor="add") if name or adding else _to("trial")
    checks = forms.checks(draft)
    problems = problems or _mistakes(draft, checks.fields)
    return _page("controls", problems, checks=checks, names=offers.frequent_names(draft))


@routes.route("/trial", methods=_BOTH)
def trial() -> ResponseReturnValue:
    draft, problems, outcome = _workshop().draft, [], None
    if not draft.has_offers or (request.method == "GET" and _mistakes(draft, ())):
        return _to("controls")
    if request.method == "POST":
        problems = _take_checks(draft) or _mistakes(draft, forms.checks(draft).fields)
        if not problems and request.form.get("action") == "next":
            return _to("mail")
    if not problems:
        try:
            outcome = draft.trial()
        except QcdError as error:
            problems = [sentence(error)]
    return _page("trial", problems, checks=forms.checks(draft), trial=outcome, rule_title=wording.title)


@routes.route("/mail", methods=_BOTH)
def mail() -> ResponseReturnValue:
    workshop, problems, sent = _workshop(), [], []
    draft = workshop.draft
    if not draft.has_offers or _mistakes(draft, ()):
        return _to("controls")
    if request.method == "POST":
        problems = _take(draft, forms.mail(draft).values())
        forms.drop_unused_mail(draft)
        problems = problems or _mistakes(draft, forms.mail(draft).values(), with_mail=True)
        if not problems and isinstance(settings := draft.settings(with_mail=True), Settings):
            if request.form.get("action") != "save":
                sent = mailing.send_test(settings, draft.name, request.form.get("password", ""))
            else:
                try:
                    workshop.save()
                    return _to("done")
                except QcdError as error:
                    problems = [f"Nothing was saved. {error}."]
    return _page("mail", problems, fields=forms.mail(draft), sent=sent)


@routes.route("/done", methods=_BOTH)
def done() -> ResponseReturnValue:
    workshop = _workshop()
    if not workshop.has_saved:
        return _to("mail")
    if request.method == "POST":
        workshop.closed.set()
    return _page("done", settings=workshop.saved.settings)
