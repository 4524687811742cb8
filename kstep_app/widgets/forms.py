"""Widgets that show a field of the visitor's state, and change it only when the visitor does.

The browser resends every widget's value with each click, old ones included. Were a widget's value the field itself,
a second control used before a button's reply had arrived would undo the button. So a widget whose field was changed
from elsewhere is replaced by a new one, and what the browser still sends for the old one changes nothing.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import streamlit as st

from kstep_app.choices import Choices
from kstep_app.state import state, uninterrupted, update, value_of


def bound(name: str, value: Any, apply: Callable[[Any], None]) -> dict[str, Any]:
    """Return the keywords of a widget that is given `value` to show, and passes the visitor's changes to `apply`."""
    revision, shown = state.widgets.get(name, (0, value))
    revision += shown != value
    state.widgets[name] = revision, value
    key = f"{name}-{revision}"

    def on_change() -> None:
        new = st.session_state[key]
        new = tuple(new) if isinstance(new, list) else new
        with uninterrupted():
            latest, last_shown = state.widgets[name]
            if revision == latest and new != last_shown:  # Streamlit calls this for a value that is only resent, too.
                state.widgets[name] = revision, new
                apply(new)

    return {"key": key, "on_change": on_change}


def acknowledge(name: str, value: Any) -> None:
    """Note that a bound widget with a callback of its own already shows a value, so that it is not replaced."""
    state.widgets[name] = state.widgets[name][0], value


def field(name: str) -> dict[str, Any]:
    """Return the keywords of a widget for one field of the state."""
    return bound(name, value_of(name), lambda value: update({name: value}))


def choice(widget: Callable[..., Any], label: str, titles: Mapping[Any, str], value: Any, **more: Any) -> None:
    """Show a select box, radio buttons or a segmented control, at `value`."""
    options = list(titles)
    first = {"default": value, "required": True} if widget == st.segmented_control else {"index": options.index(value)}
    if widget == st.selectbox and None in titles:  # Streamlit takes None for no choice, and shows this instead.
        more["placeholder"] = titles[None]
    widget(label, options, format_func=titles.__getitem__, **first, **more)


@dataclass(frozen=True)
class Form:
    """Some choices with the way to change them, so that one control serves the sidebar and each compared scenario."""

    choices: Choices
    apply: Callable[[dict[str, Any]], None] = update
    prefix: str = ""

    def field(self, name: str) -> dict[str, Any]:
        """Return the keywords of a widget that holds one choice as it is."""
        return self.shown(name, getattr(self.choices, name), lambda value: value)

    def shown(self, name: str, value: Any, to_choice: Callable[[Any], Any]) -> dict[str, Any]:
        """Return the keywords of a widget that shows a choice as `value`."""
        return bound(self.prefix + name, value, lambda new: self.apply({name: to_choice(new)}))
