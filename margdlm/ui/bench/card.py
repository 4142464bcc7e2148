"""The one card on which every prior is set."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import streamlit as st

from margdlm.analysis.prior_cards import Card, prior_cards
from margdlm.errors import InputError
from margdlm.escaping import markdown_text
from margdlm.model.distributions import LKJ, Distribution, HalfNormal, distribution_from
from margdlm.model.presets import with_prior
from margdlm.model.priors import symbol_of
from margdlm.ui import state
from margdlm.ui.bench.loop import Bench

_FAMILIES = {"half_normal": "Half-normal", "lkj": "LKJ"}
_RANGE, _PARAMETERS = "90% range", "Parameters"
# A refused entry: its message, and the card and prior that it was typed over.
_REFUSED = "prior_card.refused"
_ON_SHOW = "prior_card.on_show"


def prior_card(bench: Bench) -> Card:
    cards = {card.column: card for card in prior_cards(bench.design, bench.resolved)}
    # The list is of columns, so that the choice survives a change from half-life to rho.
    labels = {column: card.label for column, card in cards.items()}
    chosen, widget = state.scoped("prior_card.chosen"), f"prior_card.{hash((*labels.values(),))}"
    show_in(widget, last if (last := st.session_state.get(chosen)) in cards else next(iter(cards)))

    def choose() -> None:
        st.session_state[chosen] = st.session_state[widget]

    column = st.selectbox(
        "Prior", labels, format_func=labels.__getitem__, key=widget, on_change=choose
    )
    card = cards[column]
    st.session_state[_ON_SHOW] = card.key, card.prior.family
    st.caption(markdown_text(card.meaning))

    with st.container(horizontal=True, vertical_alignment="center"):
        _family(card)
        mode = st.segmented_control(
            "Set by",
            (_RANGE, _PARAMETERS),
            default=_RANGE,
            required=True,
            key="prior_card.mode",
            label_visibility="collapsed",
            persist_state="session",
            disabled=isinstance(card.prior, LKJ),
        )
    by_range = mode == _RANGE and not isinstance(card.prior, LKJ)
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


def _family(card: Card) -> None:
    forms = {
        _FAMILIES.get(family, family.title()) + " on rho" * (symbol_of(key) == "rho"): (key, family)
        for key, family in card.families
    }
    widget = f"prior_card.family.{card.column}"
    show_in(widget, next(k for k, form in forms.items() if form == (card.key, card.prior.family)))

    def change() -> None:
        key, family = forms[st.session_state[widget]]
        _set(card, key, partial(card.recast, key, family))

    st.selectbox("Family", forms, key=widget, on_change=change, label_visibility="collapsed")


def _numbers(card: Card, by_range: bool, keep_typed: bool) -> None:
    unit = f" ({markdown_text(card.unit)})" if card.unit else ""
    values: Mapping[str, float]
    if by_range:
        values = dict(zip(("90% between", "and"), card.range_90, strict=True))
    else:
        values = {name: v for name, v in card.prior.record().items() if name != "family"}
    widgets = {name: f"prior_card.{name}.{card.key}" for name in values}
    low, high = card.range_90
    step = 10.0 ** math.floor(math.log10(max(high - low, 1e-100) / 5))
    values = {name: float(f"{round(v / step, 6) * step:.5g}") + 0.0 for name, v in values.items()}

    def change() -> None:
        typed = {name: st.session_state[widget] for name, widget in widgets.items()}
        if typed == values:
            st.session_state.pop(_REFUSED, None)
            return
        record = {"between": list(typed.values())} if by_range else typed
        _set(card, card.key, partial(distribution_from, {"family": card.prior.family, **record}))

    with st.container(horizontal=True, wrap=False):
        for name, value in values.items():
            if not keep_typed or widgets[name] not in st.session_state:
                show_in(widgets[name], value)
            pure = name in ("log_sd", "eta", "90% between")
            st.number_input(
                name.replace("_", " ") + ("" if pure else unit),
                step=0.1 if name in ("log_sd", "eta") else step,
                format="%g",
                key=widgets[name],
                on_change=change,
                disabled=name == "90% between" and isinstance(card.prior, HalfNormal),
            )


def _dial(card: Card) -> None:
    name, stops = card.dial
    widget, record = f"prior_card.dial.{card.key}.{name}", card.prior.record()
    show_in(widget, record[name])

    def change() -> None:
        if (value := st.session_state[widget]) != record[name]:
            _set(card, card.key, partial(distribution_from, {**record, name: value}))

    if len(stops) > 1:
        label = f"Slide its {'upper bound' if name == 'upper' else name.replace('_', ' ')}"
        st.select_slider(label, stops, format_func="{:.4g}".format, key=widget, on_change=change)


def show_in(widget: str, value: object) -> None:
    """Set a widget only when it is wrong, or it would lose what is being typed into it."""
    if st.session_state.get(widget) != value:
        st.session_state[widget] = value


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
