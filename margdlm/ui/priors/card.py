"""The one card on which every prior is set."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import streamlit as st

from margdlm.errors import InputError
from margdlm.escaping import markdown_text
from margdlm.model.distributions import LKJ, Distribution, HalfNormal, distribution_from
from margdlm.model.presets import with_prior
from margdlm.model.priors import symbol_of
from margdlm.reporting.priors.cards import Card, prior_cards
from margdlm.ui.components.mirrored import key_showing, select
from margdlm.ui.priors.loop import SettingsAndFit, refit_state
from margdlm.ui.visitor import state

_FAMILIES = {"half_normal": "Half-normal", "lkj": "LKJ"}
_RANGE, _PARAMETERS = "90% range", "Parameters"
# A refused entry: its message, and the card and prior that it was typed over.
_REFUSED = "prior_card.refused"
_ON_SHOW = "prior_card.on_show"


def prior_card(settings: SettingsAndFit) -> Card:
    cards = {card.label: card for card in prior_cards(settings.design, settings.resolved)}
    first = next(iter(cards.values()))
    # The column is what is remembered, so that the choice survives a change from half-life to rho.
    column = refit_state().column
    card = next((c for c in cards.values() if c.column == column), first)
    select(
        "Prior", cards, card.label, lambda chosen: setattr(refit_state(), "column", chosen.column)
    )
    st.session_state[_ON_SHOW] = card.key, card.prior.family
    st.caption(markdown_text(card.meaning))

    with st.container(horizontal=True, vertical_alignment="center"):
        _family(card)
        by_range = not isinstance(card.prior, LKJ) and _set_by() == _RANGE
    if isinstance(card.prior, LKJ):
        st.caption("An eta of 1 is flat. Above 1 it favours 0, and below 1 it favours −1 and 1.")
    message, typed_over = st.session_state.get(_REFUSED, ("", None))
    if typed_over != (card.key, card.prior):
        message = ""
        st.session_state.pop(_REFUSED, None)
    _numbers(card, by_range, keep_typed=bool(message))
    if message:
        st.error(markdown_text(f"{message} The prior is still {card.prior}."))
    else:
        _dial(card)
    return card


def _set_by() -> str:
    return st.segmented_control(
        "Set by",
        (_RANGE, _PARAMETERS),
        default=_RANGE,
        required=True,
        key="prior_card.mode",
        label_visibility="collapsed",
        persist_state="session",
    )


def _family(card: Card) -> None:
    forms = {
        _FAMILIES.get(family, family.title()) + " on rho" * (symbol_of(key) == "rho"): (key, family)
        for key, family in card.families
    }
    shown = next(name for name, form in forms.items() if form == (card.key, card.prior.family))

    def change(form: tuple[str, str]) -> None:
        _set(card, form[0], partial(card.recast, *form))

    select("Family", forms, shown, change, labelled=False)


def _numbers(card: Card, by_range: bool, keep_typed: bool) -> None:
    unit = f" ({markdown_text(card.unit)})" if card.unit else ""
    values: Mapping[str, float]
    if by_range:
        values = dict(zip(("90% between", "and"), card.range_90, strict=True))
    else:
        values = {name: v for name, v in card.prior.record().items() if name != "family"}
    low, high = card.range_90
    step = 10.0 ** math.floor(math.log10(max(high - low, 1e-100) / 5))
    values = {name: _readable(value, step) for name, value in values.items()}
    widgets = {
        name: key_showing(f"prior_card.{name}.{card.key}", value, keep_typed)
        for name, value in values.items()
    }

    def change() -> None:
        typed = {name: st.session_state.get(key, values[name]) for name, key in widgets.items()}
        if typed == values:
            st.session_state.pop(_REFUSED, None)
            return
        record = {"between": list(typed.values())} if by_range else typed
        _set(card, card.key, partial(distribution_from, {"family": card.prior.family, **record}))

    with st.container(horizontal=True, wrap=False):
        for name, value in values.items():
            pure = name in ("log_sd", "eta", "90% between")
            st.number_input(
                name.replace("_", " ") + ("" if pure else unit),
                value=value,
                step=0.1 if name in ("log_sd", "eta") else step,
                format="%g",
                key=widgets[name],
                on_change=change,
                disabled=name == "90% between" and isinstance(card.prior, HalfNormal),
            )


def _readable(value: float, step: float) -> float:
    """A short number, such as one that was typed, stays as it is. Others lose their long tail."""
    short = float(f"{round(value / step, 6) * step:.4g}")
    if math.isclose(value, short, rel_tol=1e-7):
        return short + 0.0
    return float(f"{round(value / step, 2) * step:.6g}") + 0.0


def _dial(card: Card) -> None:
    name, stops = card.dial
    record = card.prior.record()
    widget = key_showing(f"prior_card.dial.{card.key}.{name}", record[name])

    def change() -> None:
        if (value := st.session_state.get(widget, record[name])) != record[name]:
            _set(card, card.key, partial(distribution_from, {**record, name: value}))

    if len(stops) > 1:
        label = f"Slide its {'upper bound' if name == 'upper' else name.replace('_', ' ')}"
        st.select_slider(
            label, stops, record[name], format_func="{:.4g}".format, key=widget, on_change=change
        )


def _set(card: Card, key: str, make: Callable[[], Distribution]) -> None:
    # Streamlit can call back a widget that has just left the page, with the value it last held.
    if st.session_state[_ON_SHOW] != (card.key, card.prior.family):
        return
    workspace = state.workspace()
    try:
        workspace.priors = with_prior(workspace.priors, key, make())
    except InputError as error:
        st.session_state[_REFUSED] = str(error), (card.key, card.prior)
    else:
        st.session_state.pop(_REFUSED, None)
