"""A country's homes and provinces from the installed packages, which have no polygons."""

import numpy as np
import polars as pl

from populace.errors import InputError
from populace.geography import earth
from populace.geography.countries import gazetteer, settlements
from populace.geography.countries.provinces import Provinces, distinct_names
from populace.geography.countries.settlements import UNMATCHED, Settlements
from populace.interface import Array, Floats
from populace.results.provenance import Provenance
from populace.sources.countries import Country

_CELLS_ACROSS = 60  # An outline is drawn round one place in each.
_NEIGHBOUR = 4


def whole(country: Country, residents: float, provenance: Provenance) -> Provinces:
    places, provinces = _places(country), gazetteer.provinces_of(country)
    homes = Settlements(places, provinces, residents)
    matched = len(set(homes.province.tolist()) - {UNMATCHED})
    held = (
        f"held to the shares that {matched} of its {len(provinces)} provinces had in 2020"
        if matched
        else "with no province totals to hold them to"
    )
    _record(country, f"round {len(places):,} settlements of {country.name}, {held}", provenance)
    provenance.add(credits=[gazetteer.PROVINCES_CREDIT] * (len(provinces) > 0))
    return Provinces(homes=homes)


def divided(country: Country, provenance: Provenance) -> Provinces | None:
    """None if the packages know no provinces of it."""
    provinces = _provinces(country)
    if len(provinces) < 2:
        return None
    places = _places(country)
    _record(country, f"round {len(places):,} settlements of {country.name}", provenance)
    provenance.add(credits=[gazetteer.PROVINCES_CREDIT])
    return Provinces(
        homes=settlements.by_province(settlements.located(places, provinces), provinces),
        names=tuple(provinces["name"]),
        people=provinces["people"].to_numpy(),
    )


def outlines(country: Country) -> dict[str, Array]:
    """Sketches by name: the land that is nearer to a province's settlements than to another's."""
    import shapely
    from scipy.spatial import KDTree

    from populace.geography.polygons import polygons_of, split_at_date_line

    provinces = _provinces(country)
    if len(provinces) < 2:
        return {}
    places = settlements.located(_places(country), provinces)
    lon, lat = places["lon"].to_numpy(), places["lat"].to_numpy()
    lon = lon % 360 if np.ptp(lon % 360) < np.ptp(lon) else lon
    km_per_degree = earth.KM_PER_DEGREE * np.array([np.cos(np.radians(np.median(lat))), 1])
    points, province = np.column_stack([lon, lat]) * km_per_degree, places["province"].to_numpy()
    cell = max(np.ptp(points, axis=0).max() / _CELLS_ACROSS, 0.1)
    kept = np.unique(np.column_stack([points // cell, province]), axis=0, return_index=True)[1]
    kept = kept[np.unique(points[kept], axis=0, return_index=True)[1]]
    points, province = points[kept], province[kept]

    spacing = KDTree(points).query(points, k=[min(_NEIGHBOUR + 1, len(points))])[0][:, 0]
    # An island lies far from its neighbours too, but its province has little land to share out.
    own_land = np.sqrt(
        provinces["km2"].to_numpy() / np.bincount(province, minlength=len(provinces)).clip(1)
    )
    reach = np.maximum(np.minimum(0.6 * spacing, 0.7 * own_land[province]), 0.6 * cell)
    # Grown and shrunk again, which closes the gaps between settlements but keeps the coast near.
    land = shapely.union_all(shapely.buffer(shapely.points(points), reach + cell, quad_segs=4))
    land = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(land))))
    land = land.buffer(-cell, quad_segs=4)
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=land, ordered=True)
    cells = shapely.make_valid(shapely.get_parts(cells))
    shapes = [shapely.union_all(cells[province == one]) & land for one in range(len(provinces))]

    def in_degrees(corners: Floats) -> Floats:
        return np.asarray(corners / km_per_degree)

    drawn = split_at_date_line(polygons_of(shapely.transform(np.array(shapes), in_degrees)))
    return dict(zip(provinces["name"], drawn, strict=True))


def _places(country: Country) -> pl.DataFrame:
    places = gazetteer.settlements_of(country)
    if places.is_empty():
        raise InputError(
            f"GeoNames lists no settlement of {country.name}", "Add boundaries.", place="geography"
        )
    return places


def _provinces(country: Country) -> pl.DataFrame:
    provinces = gazetteer.provinces_of(country)
    names = pl.Series(distinct_names(provinces["name"]), dtype=pl.String)
    return provinces.with_columns(name=names).sort("name")


def _record(country: Country, how: str, provenance: Provenance) -> None:
    provenance.add(
        credits=[gazetteer.SETTLEMENTS_CREDIT],
        notes=[
            f"Residences are approximate: {how}. Some lie beyond borders and coasts. For better "
            f"ones: populace fetch {country.code} --only geography"
        ],
    )
