"""One made-up population, written in the layouts that statistics offices use."""

# ruff: noqa: E501, RUF001, RUF005
import io
import itertools

import xlsxwriter

AGES = [(0, 14), (15, 64), (65, 84), (85, None)]
CODES = {"0114": "Ashby", "0115": "Birchley", "0217": "Cotham"}
YEARS = (2019, 2020)
SEXES = ("male", "female")


def count(year=2020, code=None, sex=None, age=None):
    """None stands for all."""
    cells = itertools.product(enumerate(CODES), enumerate(SEXES), enumerate(AGES))
    return sum(
        1201 + (977 * place + 613 * which + 389 * at + 53 * place * at * (which + 1)) % 4001
        + 7 * (year - 2019)
        for (place, its_code), (which, its_sex), (at, its_age) in cells
        if code in (None, its_code) and sex in (None, its_sex) and age in (None, its_age)
    )  # fmt: skip


def expected(years=YEARS, regions=CODES, shift=0):
    """`regions` gives the codes, or is a mapping from each to the label that stands for it."""
    labels = {code: code for code in regions} if regions is CODES or regions is NATION else regions
    return {
        (year + shift, label, sex, age_label(age)): count(year, code, sex, age)
        for year, (code, label), sex, age in itertools.product(years, labels.items(), SEXES, AGES)
    }


def age_label(age, closed="{}-{}", open_ended="{}+"):
    return open_ended.format(age[0]) if age[1] is None else closed.format(*age)


def lines(rows, separator=",", cell="{}"):
    return "".join(separator.join(map(cell.format, row)) + "\n" for row in rows)


def workbook(**sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name.replace("_", " "))
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
    return buffer.getvalue()


def cells(*more):
    return itertools.product(*more, CODES, SEXES, AGES)


def named(sex, male, female, total=None):
    return {"male": male, "female": female, None: total}[sex]


def halves(number):
    return number // 3, number - number // 3


NAMES = dict(CODES)
NATION = [None]


def px_web_swedish():
    head = ["region", "civilstånd", "ålder", "kön", "Folkmängd 2019", "Folkmängd 2020"]
    rows = [
        [f"{code} {CODES[code]}", status, age_label(age, "{}-{} år", "{}+ år")]
        + [named(sex, "män", "kvinnor"), *(halves(count(y, code, sex, age))[at] for y in YEARS)]
        for (at, status), code, sex, age in cells(enumerate(("ogifta", "gifta")))
    ]
    title = '"Folkmängden den 31 december efter region, civilstånd, ålder och kön"\n\n'
    return (
        "BE0101.csv",
        (title + lines([head, *rows], cell='"{}"')).encode("cp1252"),
        expected(shift=1),
    )


def px_web_finnish():
    across = list(itertools.product(YEARS, (None, *SEXES)))
    head = [f"{y} {named(s, 'Males', 'Females', 'Total')} Population 31 Dec" for y, s in across]
    rows = [
        [CODES.get(code, "WHOLE COUNTRY"), age_label(age, "{} - {}", "{} -") if age else "Total"]
        + [count(year, code, sex, age) for year, sex in across]
        for code, age in itertools.product((None, *CODES), (None, *AGES))
    ]
    return "11re.csv", lines([["Area", "Age", *head], *rows], ";"), expected(regions=NAMES, shift=1)


def px_web_workbook():
    """Each label is written once, and the footer is a page of its own."""
    rows = [["07459: Population, by region, sex, age and year"], [], [None] * 3 + ["Persons"]]
    rows.append([None, None, None, "2019", "2020"])
    for code, sex, age in cells():
        is_first = age == AGES[0]
        stub = [f"{code} {CODES[code]}" if is_first and sex == "male" else None]
        stub += [named(sex, "Males", "Females") if is_first else None]
        label = age_label(age, "{}-{} years", "{} years or older")
        rows.append([*stub, label, *(count(year, code, sex, age) for year in YEARS)])
    rows += [[], ["Latest update:"], ["20210223 08:00"], [], ["Source:"], ["An office"]]
    rows += [["Units:"], ["persons"], ["Reference time:"], ["1.1."], ["Matrix:"], ["Folkemengde"]]
    return "table.xlsx", workbook(Personer1=rows), expected()


def danish_staircase():
    rows = [
        ["Folketal den 1. i kvartalet efter område, køn, alder og tid"],
        [" "] * 3 + ["2019K1", "2020K1"],
    ]
    for code in CODES:
        rows.append([CODES[code]])
        for sex in SEXES:
            rows.append([" ", named(sex, "Mænd", "Kvinder")])
            for age in AGES:
                label = age_label(age, "{}-{} år", "{} år og derover")
                rows.append([" ", " ", label, *(count(year, code, sex, age) for year in YEARS)])
    return "FOLK1A.csv", lines(rows, ";", '"{}"'), expected(regions=NAMES)


def dutch():
    head = [
        "Geslacht",
        "Leeftijd",
        "Burgerlijke staat",
        "Perioden",
        "Bevolking op 1 januari (aantal)",
    ]
    rows = []
    for year, sex, age in itertools.product(YEARS, (None, *SEXES), (None, *AGES)):
        total = count(year, None, sex, age)
        label = age and age_label(
            (age[0], age[1] and age[1] + 1), "{} tot {} jaar", "{} jaar of ouder"
        )
        for status, number in zip(
            ("Totaal burgerlijke staat", "Ongehuwd", "Gehuwd"), (total, *halves(total)), strict=True
        ):
            sexes = named(sex, "Mannen", "Vrouwen", "Totaal mannen en vrouwen")
            rows.append([sexes, label or "Totaal leeftijd", status, f"{year}*", number])
    return (
        "7461bev.csv",
        lines([head, *rows], ";", '"{}"') + '"Bron: CBS"\n',
        expected(regions=NATION),
    )


def spanish():
    rows = [
        [f"{code} {CODES[code]}", age_label(age, "De {} a {} años", "{} y más años")]
        + [named(sex, "Hombres", "Mujeres"), f"1 de enero de {year}"]
        + [f"{count(year, code, sex, age):,}".replace(",", ".")]
        for year, code, sex, age in cells(YEARS)
    ]
    return (
        "poblacion.csv",
        lines([["Provincias", "Edad", "Sexo", "Periodo", "Total"], *rows], ";"),
        expected(),
    )


def latin_american_initials():
    rows = [
        [year, code, named(sex, "H", "M"), age_label(age), count(year, code, sex, age)]
        for year, code, sex, age in cells(YEARS)
    ]
    return (
        "a.csv",
        lines([["AÑO", "CVE_MUNICIPIO", "SEXO", "EDAD", "POBLACION"], *rows]),
        expected(),
    )


def italian():
    head = ["Codice comune", "Comune", "Età", "Celibi", "Totale maschi", "Nubili", "Totale femmine"]
    rows = [
        [code, CODES[code], age_label(age) if age else "Totale"]
        + [number for sex in SEXES for number in (11, count(2020, code, sex, age))]
        for code, age in itertools.product(CODES, (*AGES, None))
    ]
    title = "Popolazione residente per età, sesso e stato civile al 1° gennaio 2020\n"
    return "POSAS.csv", title + lines([head, *rows], ";"), expected([2020])


def belgian():
    head = "CD_REFNIS|TX_DESCR_NL|CD_PROV_REFNIS|CD_SEX|CD_NATLTY|TX_NATLTY_NL|CD_AGE|MS_POPULATION"
    rows = [
        [code, CODES[code], code[:2] + "000", sex[0].upper(), nation, nation.title()]
        + [age_label(age), halves(count(2020, code, sex, age))[at]]
        for (at, nation), code, sex, age in cells(enumerate(("BEL", "ETR")))
    ]
    return "TF_SOC_POP_STRUCT_2020.txt", f"{head}\n{lines(rows, '|')}", expected([2020])


def canadian_full_table():
    head = (
        "REF_DATE,GEO,DGUID,Gender,Age group,UOM,UOM_ID,SCALAR_FACTOR,VECTOR,VALUE,STATUS,DECIMALS"
    )
    rows = []
    places = itertools.product((None, *CODES), (None, *SEXES), (None, *AGES, "median"))
    for year, (at, (code, sex, age)) in itertools.product(YEARS, enumerate(places)):
        stub = [
            year,
            CODES.get(code, "Whole land"),
            f"2021A{code}",
            named(sex, "Men+", "Women+", "Total - gender"),
        ]
        if age == "median":
            rows.append([*stub, "Median age", "Years", 308, "units", f"v{at}", 40.5, "", 1])
        else:
            label = age_label(age, "{} to {} years", "{} years and older") if age else "All ages"
            rows.append(
                [
                    *stub,
                    label,
                    "Persons",
                    249,
                    "units",
                    f"v{at}",
                    count(year, code, sex, age),
                    "",
                    0,
                ]
            )
    title = "Population estimates"
    return f"{title}.csv", f"{head}\n" + lines(rows, cell='"{}"'), expected(regions=NAMES)


def australian_sections():
    rows = [
        ["Australian figures"],
        ["Table 8 Estimated resident population, by age and sex, at 30 June 2020"],
    ]
    rows += [
        ["Released at 11.30am 17 December 2021"],
        [],
        ["Age group (years)", *CODES.values(), "Whole"],
    ]
    for sex in (*SEXES, None):
        rows.append([None, named(sex, "MALES", "FEMALES", "PERSONS")])
        for age in (*AGES, None):
            label = age_label(age, "{}\u2013{}", "{} and over") if age else "All ages"
            rows.append([label, *(count(2020, code, sex, age) for code in (*CODES, None))])
    rows += [[], ["(a) Includes other territories."], ["© An office 2021"]]
    contents = [["Contents"], ["Table 8", "Estimated resident population, by age and sex"]]
    return "31010do002.xlsx", workbook(Contents=contents, Table_8=rows), expected([2020], NAMES)


def australian_time_series():
    across = list(itertools.product(SEXES, AGES))
    head = [
        f"Estimated Resident Population ;  {sex.title()} ;  {age_label(age, open_ended='{} and over')} ;"
        for sex, age in across
    ]
    rows = [[None, *head]]
    for name, text in (
        ("Unit", "Persons"),
        ("Series Type", "Original"),
        ("Collection Month", 6),
        ("No. Obs", 2),
        ("Series ID", "A21B"),
    ):
        rows.append([name, *[text] * len(across)])
    rows += [[f"Jun-{year}", *(count(year, None, *cell) for cell in across)] for year in YEARS]
    return "3101059.xlsx", workbook(Data1=rows), expected(regions=NATION)


def british_initials():
    across = list(itertools.product(reversed(SEXES), AGES))
    head = [
        "LAD 2021 Code",
        "LAD 2021 Name",
        "Total",
        *(s[0].upper() + age_label(a) for s, a in across),
    ]

    def sheet(year):
        rows = [
            [c, CODES[c], count(year, c), *(count(year, c, *cell) for cell in across)]
            for c in CODES
        ]
        return [
            [f"Population estimates by age and sex, mid-{year}"],
            ["This worksheet contains one table."],
            head,
            *rows,
        ]

    content = workbook(Cover=[["About these figures"]], Mid_2019=sheet(2019), Mid_2020=sheet(2020))
    return "sape.xlsx", content, expected()


def german_regions():
    across = list(itertools.product((None, *SEXES), AGES))
    rows = [["Bevölkerung: Kreise, Stichtag, Geschlecht, Altersgruppen"], ["Stichtag: 31.12.2019"]]
    rows.append(["", "", *(named(sex, "männlich", "weiblich", "Insgesamt") for sex, _ in across)])
    rows.append(
        [
            "",
            "",
            *(
                age_label((a[0], a[1] and a[1] + 1), "{} bis unter {} Jahre", "{} Jahre und mehr")
                for _, a in across
            ),
        ]
    )
    members = {
        "DG": CODES,
        "01": ["0114", "0115"],
        "0114": ["0114"],
        "0115": ["0115"],
        "02": ["0217"],
        "0217": ["0217"],
    }
    for code, inside in members.items():
        figures = (sum(count(2019, one, *cell) for one in inside) for cell in across)
        rows.append([code, f"  {CODES.get(code, f'Land {code}')}", *figures])
    return (
        "12411-0018.csv",
        lines(rows, ";") + "__________\n© Ein Amt, 2021\n",
        expected([2019], shift=1),
    )


def german_flat_file():
    head = "Statistik_Code;Zeit_Label;Zeit;1_Auspraegung_Code;1_Auspraegung_Label;2_Auspraegung_Code;2_Auspraegung_Label;3_Auspraegung_Code;3_Auspraegung_Label;BEVSTD__Bevoelkerungsstand__Anzahl"
    rows = [
        [12411, "Stichtag", f"31.12.{year}", "DG", "Ganzes Land", f"GES{sex[0]}"]
        + [named(sex, "männlich", "weiblich"), f"ALT{age[0]:03}"]
        + [age_label(age, "{} bis {} Jahre", "{} Jahre und mehr"), count(year, None, sex, age)]
        for year, sex, age in itertools.product(YEARS, SEXES, AGES)
    ]
    return "12411_flat.csv", f"{head}\n{lines(rows, ';')}", expected(regions=NATION, shift=1)


def french_workbook():
    def sheet(year):
        rows = [
            [f"Estimation de population au 1er janvier {year}"],
            ["Par département, sexe et âge"],
            [],
        ]
        top = [cell for sex in ("Ensemble", "Hommes", "Femmes") for cell in (sex, *[None] * 4)]
        ages = [*(age_label(age, "{} à {} ans", "{} ans et plus") for age in AGES), "Total"]
        rows += [["Départements", None, *top], [None, None, *ages * 3]]
        for code in (*CODES, None):
            figures = [count(year, code, s, a) for s in (None, *SEXES) for a in (*AGES, None)]
            rows.append([code or "Pays entier", CODES.get(code), *figures])
        return [*rows, ["Source : un office, résultats arrêtés fin 2021"]]

    return (
        "estim-pop.xlsx",
        workbook(**{"À savoir": [["Notes"]], "2020": sheet(2020), "2019": sheet(2019)}),
        expected(),
    )


def japanese():
    rows = [
        ["年齢階級，男女別人口（2020年10月1日現在）"],
        ["（単位 千人）"],
        ["年齢階級", "男女計", "男", "女"],
    ]
    for age in (None, *AGES):
        label = age_label(age, "{}～{}歳", "{}歳以上") if age else "総数"
        rows.append([label, *(count(2020, None, sex, age) / 1000 for sex in (None, *SEXES))])
    return "a001.xlsx", workbook(Sheet1=rows), expected([2020], NATION)


def irish():
    head = [
        "STATISTIC",
        "Statistic Label",
        "TLIST(A1)",
        "Year",
        "C02076",
        "Age Group",
        "C02199",
        "Sex",
        "UNIT",
        "VALUE",
    ]
    rows = [
        ["PEA01", "Population Estimates (Persons in April)", year, year, 200 + age[0]]
        + [age_label(age, "{} - {} years", "{} years and over"), SEXES.index(sex) + 1, sex.title()]
        + ["Thousand", count(year, None, sex, age) / 1000]
        for year, sex, age in itertools.product(YEARS, SEXES, AGES)
    ]
    return "PEA01.csv", lines([head, *rows], cell='"{}"'), expected(regions=NATION)


def american_counties():
    head = ["SUMLEV", "STATE", "COUNTY", "STNAME", "CTYNAME", "SEX", "AGE"]
    head += ["ESTIMATESBASE2019", "POPESTIMATE2019", "POPESTIMATE2020"]
    codes = {"0114": ("01", "001"), "0115": ("01", "003"), "0217": ("02", "001")}
    rows = [
        ["050", *codes[code], f"State {code[:2]}", CODES[code], SEXES.index(sex) + 1]
        + [age_label(age), 5, *(count(year, code, sex, age) for year in YEARS)]
        for code, sex, age in cells()
    ]
    return (
        "cc-est.csv",
        lines([head, *rows]),
        expected(regions={c: "-".join(codes[c]) for c in CODES}),
    )


def un_workbook():
    head = [
        "Index",
        "Variant",
        "Region, subregion, country or area *",
        "Notes",
        "Location code",
        "Year",
    ]

    def sheet(sex):
        rows = [
            ["World Population Prospects"],
            [f"{sex.title()} population by age group (thousands)"],
            [],
        ]
        rows.append([*head, *map(age_label, AGES)])
        places = itertools.product(("WORLD", "Nauru", "Tuvalu", "Palau"), YEARS)
        for index, (place, year) in enumerate(places, 1):
            figures = (
                count(year, None, sex, age) / (1000 if place == "Nauru" else 10) for age in AGES
            )
            rows.append([index, "Estimates", place, None, 500 + len(place), year, *figures])
        return rows

    content = workbook(Male=sheet("male"), Female=sheet("female"))
    options = {"country": "Nauru", "changes": {"unit": 1000}}
    return "WPP.xlsx", content, expected(regions=NATION), options


def tables_under_each_other():
    text = "Residents, 1 January\n"
    for sex in SEXES:
        rows = [[age_label(age), *(count(year, None, sex, age) for year in YEARS)] for age in AGES]
        text += f"{sex.title()}s\n{lines([['Age', *YEARS], *rows])}\n"
    return "a.csv", text, expected(regions=NATION)


def sexes_among_the_ages():
    rows = [["Bevölkerung zu Jahresbeginn"], ["Alter", *YEARS]]
    for sex in (None, *SEXES):
        rows.append(
            [named(sex, "Männer", "Frauen", "Insgesamt"), *(count(y, None, sex) for y in YEARS)]
        )
        rows += [[age_label(age), *(count(y, None, sex, age) for y in YEARS)] for age in AGES]
    return "a.csv", lines(rows, ";"), expected(regions=NATION)


def numbers_beside_shares():
    rows = [
        ["Population by age and sex, 2020"],
        ["Age", "Both sexes", "", "Male", "", "Female", ""],
    ]
    rows.append(["", *["Number", "Percent"] * 3])
    for age in (None, *AGES):
        figures = [
            one for sex in (None, *SEXES) for one in (f'"{count(2020, None, sex, age):,}"', 12.5)
        ]
        rows.append(
            [
                age_label(age, ".{} to {} years", ".{} years and over") if age else "All ages",
                *figures,
            ]
        )
    rows.append(["Median age (years)", 38.5, "(X)", 37.2, "(X)", 39.8, "(X)"])
    return "table1.csv", lines(rows), expected([2020], NATION)


def margins_of_error():
    head = [
        "Label",
        "Total!!Estimate",
        "Total!!Margin of Error",
        "Male!!Estimate",
        "Female!!Estimate",
    ]
    rows = [
        [age_label(age, "{} to {} years", "{} years and over") if age else "Total population"]
        + [count(age=age), f"±{at + 3}", *(count(sex=sex, age=age) for sex in SEXES)]
        for at, age in enumerate((None, *AGES))
    ]
    rows.append(["Median age (years)", 38.1, "±0.1", 37.2, 39.5])
    return "population_2020.csv", lines([head, *rows]), expected([2020], NATION)


def czech_blank_totals():
    rows = [
        [count(2019, None, sex, age), "2019-12-31", named(sex, "muž", "žena", "")]
        + [age_label((age[0], age[1] and age[1] + 1), "<{};{})", "{} a více") if age else ""]
        for sex, age in itertools.product((None, *SEXES), (None, *AGES))
    ]
    head = ["hodnota", "casref_do", "pohlavi_txt", "vek_txt"]
    return "obyvatelstvo.csv", lines([head, *rows], cell='"{}"'), expected([2019], NATION, shift=1)


def pc_axis():
    values = (count(y, c, s, a) for c in (None, *CODES) for a in AGES for s in SEXES for y in YEARS)
    text = f"""CHARSET="ANSI";
CODEPAGE="iso-8859-15";
LANGUAGES="fi","en";
TITLE="Väestö 31.12. muuttujina Alue; Ikä, "
"Sukupuoli ja Vuosi";
TITLE[en]="Deaths";
STUB="Alue","Ikä";
HEADING="Sukupuoli","Vuosi","Tiedot";
VALUES("Alue")="KOKO MAA","Ashby","Birchley",
"Cotham";
CODES("Alue")="SSS","0114","0115","0217";
VALUES("Ikä")="0 - 14","15 - 64","65 - 84","85 -";
VALUES("Sukupuoli")="Miehet","Naiset";
VALUES[en]("Sex")="Males","Females";
VALUES("Vuosi")="2019","2020";
TIMEVAL("Vuosi")=TLIST(A1),"2019","2020";
VALUES("Tiedot")="Väestö 31.12.";
DATA=
{" ".join(map(str, values))};
"""
    return "vaerak.px", text.encode("iso-8859-15"), expected(shift=1)


LAYOUTS = [
    *(px_web_swedish, px_web_finnish, px_web_workbook, danish_staircase, dutch, spanish),
    *(latin_american_initials, italian, belgian, canadian_full_table, australian_sections),
    *(australian_time_series, british_initials, german_regions, german_flat_file, french_workbook),
    *(japanese, irish, american_counties, un_workbook, tables_under_each_other),
    *(sexes_among_the_ages, numbers_beside_shares, margins_of_error, czech_blank_totals, pc_axis),
]
