"""The toolbar: presets, and the prior file."""

import streamlit as st

from margdlm.errors import InputError
from margdlm.escaping import markdown_text
from margdlm.model.design import Design
from margdlm.model.presets import PRESETS, preset, presets_for
from margdlm.model.prior_file import decode_priors, format_priors
from margdlm.model.priors import resolve_priors
from margdlm.reporting.files.command_line import PRIOR_FILE
from margdlm.ui.components.show import offer_download
from margdlm.ui.visitor import state

_UPLOAD, _UPLOAD_ERROR = "prior_file", "prior_file.error"


def toolbar(design: Design) -> None:
    offered = presets_for(design.layout)
    with st.container(horizontal=True, horizontal_alignment="right"):
        if name := st.menu_button("Presets", offered, help=_presets_help(offered)):
            state.workspace().priors = preset(name, design.layout, design.scales)
            st.rerun()
        with st.popover("Prior file"):
            _prior_file(design)


def _presets_help(offered: list[str]) -> str:
    return "\n\n".join(f"**{name}.** {PRESETS[name]}" for name in offered)


def _prior_file(design: Design) -> None:
    offer_download(
        "Save these priors",
        format_priors(state.workspace().priors),
        PRIOR_FILE,
    )
    st.caption("The commands and Python read the same file.")
    st.file_uploader("Load priors", "toml", key=_UPLOAD, on_change=_load, args=(design,))
    if (error := st.session_state.get(_UPLOAD_ERROR)) and st.session_state[_UPLOAD]:
        st.error(markdown_text(f"{error} Your priors are unchanged."))


def _load(design: Design) -> None:
    st.session_state.pop(_UPLOAD_ERROR, None)
    if upload := st.session_state[_UPLOAD]:
        try:
            priors = decode_priors(upload.getvalue(), upload.name)
            resolve_priors(priors, design.layout, design.scales)
        except InputError as error:
            st.session_state[_UPLOAD_ERROR] = str(error)
        else:
            state.workspace().priors = priors
