"""Keys that say how weather becomes output must not be set where they can have no effect."""

from feederplan.config.series import SeriesConfig, WindConfig
from feederplan.errors import InputError
from feederplan.profiles.forms.layout import Layout
from feederplan.profiles.source import Source
from feederplan.profiles.weather.columns import driving, is_weather
from feederplan.tabular.table import quoted


def check_weather_keys(layout: Layout, column: int, source: Source, base: SeriesConfig) -> None:
    """`base` holds the keys of `profiles.wind` or `profiles.pv`, whichever is the series' family.

    A key in which an own profile differs from those is what sets the technology apart, so it is an error if that key
    does nothing. For any other key it is a warning.
    """
    given = _weather_keys(source)
    distinct = [key for key in given if getattr(source.config, key) != getattr(base, key)]
    if is_weather(layout, column, source):
        if isinstance(source.config, WindConfig) and source.config.power_curve and "turbine" in distinct:
            raise InputError(
                f"{source.key}.turbine has no effect beside a power curve. Set {source.key}.power_curve to null, "
                "or remove the turbine."
            )
    elif distinct:
        weather = driving(layout, source)
        way_out = f"{source.key}.path to a file of weather"
        if weather:
            way_out = f"{source.key}.column to {quoted(layout.table.header[weather[0]])}"
        raise InputError(
            f"{_no_effect(distinct, layout, source)} Set {way_out}; "
            f"or give this technology's own output, and remove {' and '.join(distinct)}."
        )
    elif given:
        source.warn(_no_effect(given, layout, source))


def _weather_keys(source: Source) -> list[str]:
    """Those that are not at their default."""
    return [
        key
        for key, field in type(source.config).model_fields.items()
        if key not in SeriesConfig.model_fields and getattr(source.config, key) != field.default
    ]


def _no_effect(keys: list[str], layout: Layout, source: Source) -> str:
    verb = "applies" if len(keys) == 1 else "apply"
    return (
        f"{source.key}.{' and '.join(keys)} {verb} only to weather, "
        f"but what is read from {layout.table.name} is ready output."
    )
