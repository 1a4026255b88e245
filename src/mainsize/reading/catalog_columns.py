"""What suppliers call the columns of a price list.

The names are English, Spanish, Portuguese, French, German and Italian, in lower case and without accents.
"""

from mainsize.reading.table import Column
from mainsize.text.quantities import Kind

DIAMETER = "(pipe )?(diameters?|diam|dia|diametre|diametro|durchmesser)"
INNER = (
    "(inner|internal|inside|int|interior|interieur|interno|innen|hydraulic|hidraulico|"
    "hydraulique|idraulico|util)"
)
_OUTER = "(outer|outside|external|ext|est|exterior|exterieur|externo|esterno|aussen)"
_MEAN = "(mean|average|avg|approx|approximate|actual|calculated|medio|moyen|mittlerer)"
_LEAST = "(min|minimum|minimal|minimo|minimale|minima|mini)"


def _qualified(name: str, qualifier: str) -> str:
    return f"{qualifier} ({name})|({name}) {qualifier}"


_BORE = f"{INNER} {DIAMETER}|{DIAMETER} {INNER}|bore|innendurchmesser"
_OTHER_BORE = f"{_BORE}|d ?i|d ?{INNER}|lichte weite|(pipe|{INNER}) bore"
BORES = (
    _BORE,
    _OTHER_BORE,
    _qualified(f"{_OTHER_BORE}|i ?d", _MEAN),
    _qualified(f"{_OTHER_BORE}|i ?d", _LEAST),
    _qualified(f"{INNER} {DIAMETER}|{DIAMETER} {INNER}|i ?d", "(nominal|nom|pipe)"),
)
_OUTSIDE = (
    f"{_OUTER} {DIAMETER}|{DIAMETER} {_OUTER}|aussendurchmesser|o ?d|d ?[ae]|d ?{_OUTER}|dn "
    "?od|outside (dn|size)"
)
OUTSIDES = (_OUTSIDE, _qualified(_OUTSIDE, f"({_MEAN}|{_LEAST}|nominale?|nom|pipe)"))
_NOMINALS = (
    f"dn|nd|nps|(nominal|nom) ({DIAMETER}|size|bore)|{DIAMETER} nominal|nennweite",
    f"(nominal (pipe )?(size|{DIAMETER})|{DIAMETER}( nominale?)?|nennweite|size) (dn|nps)"
    f"|{DIAMETER} (nominale|comercial)|nominal( pipe size)?|nenndurchmesser|nb|nw",
)
_SIZES = ("(pipe )?size|d", "medida|tamano|tamanho|bitola|calibre|taille|dimension|abmessung|grosse|misura")
_WALL = (
    "wall( thickness)?|thickness|espesor( de pared)?|espessura( d[ae] parede)?|epaisseur( de paroi)?|spessore"
)
_WALL += "|wanddicke|wandstae?rke"
_COST = "(costs?|prices?|preis|kosten|prix|cout|precio|coste|costo|custo|preco|prezzo)"
_CURRENCY = r"( in)?( [a-z]{3}| euros?| dollars?)?( \d{4})?"
_OF_PRICE = (
    "(unitaire|unitario|unit|net|nett?o|liquido|ht|hors taxes?|(de |di )?(lista|listino|"
    "venta|venda|vente|tabela)"
    "|(sin|sem|senza) iva|public|eur|euros?|e[nm]|in|r)"
)
_PRESSURE = "(pressure|presion|pressao|pression|pressione|druck)"
CLASS = "(class|clase|classe|klasse)"

CATALOG = (
    # Pressures come first, so that "pressure rate" is no price.
    Column(
        "rating",
        (
            f"pn( rating| class)?|{_PRESSURE} pn",
            f"({_PRESSURE} )?rating|pressure rate|nenndruck|druckstufe|pfa|mop|timbraje"
            f"|(max(imum)? )?((allowable|rated|nominal) )?((working|operating) )?{_PRESSURE}( rating)?( pn)?"
            f"|{_PRESSURE}( max(ima|imale)?)?( nominale?| (de|di) (trabajo|trabalho|servicio|servico|"
            "service|esercizio))?"
            "( admissible)?( pn)?|(max |zul |zulassiger )?betriebsdruck|(working|rated|max|maximum) head",
        ),
        Kind.PRESSURE,
        is_auxiliary=True,
    ),
    Column(
        "class",
        (f"({_PRESSURE}|pipe) {CLASS}|{CLASS}( d[ei] {_PRESSURE})?|druckklasse|pc",),
        Kind.PRESSURE,
        is_auxiliary=True,
    ),
    Column(
        "diameter",
        (*BORES, DIAMETER, *_NOMINALS, *_SIZES),
        Kind.DIAMETER,
        required=True,
    ),
    Column("outside", OUTSIDES, Kind.DIAMETER, is_auxiliary=True, stands_for="diameter"),
    Column(
        "wall",
        (
            _WALL,
            _qualified(_WALL, f"({_MEAN}|{_LEAST}|nominale?|nom|pipe)") + "|mindestwanddicke",
            f"({_WALL}) (en?|s|t)|e ?(min|n)?|s",
        ),
        Kind.DIAMETER,
        is_auxiliary=True,
    ),
    Column("SDR", ("s?dr|(standard )?dimension ratio|rde",), is_auxiliary=True),
    Column(
        "cost",
        (
            f"(unit ?)?{_COST}( unitaire| unitario)?{_CURRENCY}|einheitspreis",
            f"(\\w+ ){_COST}|(unit )?rate|money",
            f"({_COST}|valor|tarifa?|p ?u|pvp|(listen|netto|meter|einzel|stuck)preis)( "
            f"{_OF_PRICE}){{0,4}}( each)?",
        ),
        Kind.LENGTH,
        required=True,
    ),
    Column(
        "length",
        (
            "((pipe|standard|stock|stick|coil|laying|lay|effective|supply|unit) )?lengths?"
            "|(longitud|largo|comprimento|longueur|lunghezza)( \\w+){0,2}|(bau|liefer|rohr)?lae?nge",
        ),
        Kind.LENGTH,
        is_auxiliary=True,
    ),
    Column(
        "roughness",
        (
            r"(\w+ ){0,2}(roughness|rugosite|rugosidade?|rauheit|rauigkeit|scabrezza)( \w+)?",
            "(hazen williams|hw|h w)( c)?( factor| coefficient)?|manning( s)?( n)?",
            "c( factor| value| hw)?|ks?",
            "rauhigkeit|rugosita|coeff?(iciente?)? (de )?(c|hazen williams)",
        ),
        Kind.ROUGHNESS,
    ),
    Column(
        "unit",
        ("units?|uom|per|einheit|unite|unidad", "unidade|unita( di misura)?|u ?m|ud|unid|mengeneinheit"),
    ),
    Column("material", ("(pipe )?(material|materiau|materiale|werkstoff)", "matiere")),
    Column(
        "name",
        (
            "name",
            "label|description|product|designation|bezeichnung|nom|nombre",
            *_NOMINALS,
            "nome|descripcion|descricao|descrizione|beschreibung|producto|produto|produit|prodotto|libelle",
        ),
    ),
)
