"""The ICD file of a merging unit or republisher, in SCL 2007B4."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..spec.ethernet import goose
from ..spec.ethernet.frames import Header, mac_text
from ..spec.ethernet.plan import GOOSE_CONTROL, GOOSE_DATA_SET, GOOSE_DEVICE, Origin, Plan, PlannedStream
from ..spec.ethernet.sampled_values import AMPERES_PER_COUNT, QUANTITIES, VOLTS_PER_COUNT

_NAMESPACE = "http://www.iec.ch/61850/2003/SCL"
_ACCESS_POINT, _SV_CONTROL, _SV_DATA_SET = "P1", "MSVCB01", "PhsMeas1"
_SENSORS = (("TCTR", "AmpSv", AMPERES_PER_COUNT), ("TVTR", "VolSv", VOLTS_PER_COUNT))
_ENUMERATIONS = {
    "Behaviour": ("on", "blocked", "test", "test/blocked", "off"),
    "Health": ("Ok", "Warning", "Alarm"),
}


def _add(parent: Element, tag: str, text: str | None = None, /, **attributes: object) -> Element:
    child = ElementTree.SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})
    child.text = text
    return child


def icd(plan: Plan) -> bytes:
    name = plan.ethernet.name
    root = Element("SCL", xmlns=_NAMESPACE, version="2007", revision="B", release="4")
    _add(root, "Header", id=name, toolID="ctsat")
    network = _add(_add(root, "Communication"), "SubNetwork", name="ProcessBus")
    connection = _add(network, "ConnectedAP", iedName=name, apName=_ACCESS_POINT)
    role = "Republisher" if plan.republishes else "MergingUnit"
    edition = {"originalSclVersion": "2007", "originalSclRevision": "B", "originalSclRelease": "4"}
    ied = _add(root, "IED", name=name, manufacturer="ctsat", type=role, configVersion="1", **edition)
    services = _add(ied, "Services", nameLength=64)
    _add(services, "GOOSE", max=int(plan.goose is not None), fixedOffs="true")
    _add(services, "SMVsc", max=len(plan.streams))
    server = _add(_add(ied, "AccessPoint", name=_ACCESS_POINT), "Server")
    _add(server, "Authentication")

    if plan.goose:
        _status_device(server, connection, plan, plan.goose)
    for number, stream in enumerate(plan.streams, 1):
        _merging_unit(server, connection, plan, stream, f"MU{number:02}")
    _types(_add(root, "DataTypeTemplates"), plan)
    ElementTree.indent(root)
    document: bytes = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return document + b"\n"


def _address(parent: Element, header: Header) -> None:
    values = {"MAC-Address": mac_text(header.destination), "APPID": f"{header.appid:04X}"}
    if header.vlan is not None:
        values |= {"VLAN-ID": f"{header.vlan:03X}", "VLAN-PRIORITY": str(header.priority)}
    address = _add(parent, "Address")
    for kind, text in values.items():
        _add(address, "P", text, type=kind)


def _device(server: Element, instance: str, description: str) -> tuple[Element, Element]:
    device = _add(server, "LDevice", inst=instance, desc=description)
    common = _add(device, "LN0", lnClass="LLN0", inst="", lnType="ctsat_LLN0")
    _add(device, "LN", lnClass="LPHD", inst=1, lnType="ctsat_LPHD")
    return device, common


def _merging_unit(server: Element, connection: Element, plan: Plan, stream: PlannedStream, instance: str) -> None:
    _address(_add(connection, "SMV", ldInst=instance, cbName=_SV_CONTROL), stream.header)
    device, common = _device(server, instance, stream.set)
    data_set = _add(common, "DataSet", name=_SV_DATA_SET)
    for position, (label, quantity) in enumerate(zip(QUANTITIES, stream.quantities, strict=True)):
        kind, value, _ = _SENSORS[position // 4]
        node = {"prefix": f"{label[0]}01{label[1]}", "lnClass": kind}
        words = {Origin.ABSENT: "absent", Origin.SUM: "the sum of the phases"}.get(quantity.origin, quantity.name)
        _add(device, "LN", **node, inst=position % 4 + 1, lnType=f"ctsat_{kind}", desc=words or label)
        for part in ("instMag.i", "q"):
            _add(data_set, "FCDA", ldInst=instance, **node, lnInst=position % 4 + 1, doName=value, daName=part, fc="MX")
    is_9_2le = plan.profile.asdus == 1 and plan.bay.channels[0].settings.samples_per_cycle == 80
    control = _add(
        common,
        "SampledValueControl",
        name=_SV_CONTROL,
        datSet=_SV_DATA_SET,
        confRev=stream.revision,
        smvID=stream.sv_id,
        smpRate=80 if is_9_2le else plan.profile.rate,
        smpMod="SmpPerPeriod" if is_9_2le else "SmpPerSec",
        nofASDU=plan.profile.asdus,
    )
    _add(control, "SmvOpts", sampleSynchronized="true")


def _flags(plan: Plan) -> dict[str, list[str]]:
    """Each GGIO's prefix, and what its indications mean, in the order of the GOOSE data."""
    names = [channel.name for channel in plan.bay.channels]
    return {"Sat": [f"{n} saturated" for n in names], "Uns": [f"{n} unsure" for n in names], "Hlth": ["healthy"]}


def _status_device(server: Element, connection: Element, plan: Plan, frame: goose.Frame) -> None:
    publication = _add(connection, "GSE", ldInst=GOOSE_DEVICE, cbName=GOOSE_CONTROL)
    _address(publication, frame.header)
    for tag, time in (("MinTime", goose.FIRST_REPEAT_MS), ("MaxTime", goose.HEARTBEAT_MS)):
        _add(publication, tag, str(time), unit="s", multiplier="m")
    device, common = _device(server, GOOSE_DEVICE, "CT saturation")
    data_set = _add(common, "DataSet", name=GOOSE_DATA_SET)
    for prefix, meanings in _flags(plan).items():
        node = {"prefix": prefix, "lnClass": "GGIO"}
        flags = _add(device, "LN", **node, inst=1, lnType=f"ctsat_GGIO{len(meanings)}")
        for number, meaning in enumerate(meanings, 1):
            _add(flags, "DOI", name=f"Ind{number}", desc=meaning)
            _add(
                data_set, "FCDA", ldInst=GOOSE_DEVICE, **node, lnInst=1, doName=f"Ind{number}", daName="stVal", fc="ST"
            )
    identity = {"confRev": frame.revision, "appID": frame.go_id}
    _add(common, "GSEControl", name=GOOSE_CONTROL, datSet=GOOSE_DATA_SET, type="GOOSE", fixedOffs="true", **identity)


def _types(templates: Element, plan: Plan) -> None:
    nodes = [
        ("LLN0", "", {"Mod": "Mode", "Beh": "Behaviour", "Health": "Health", "NamPlt": "NodePlate"}),
        ("LPHD", "", {"PhyNam": "DevicePlate", "PhyHealth": "Health", "Proxy": "Flag"}),
        *((kind, "", {"Beh": "Behaviour", value: value}) for kind, value, _ in _SENSORS),
    ]
    for count in sorted({len(meanings) for meanings in _flags(plan).values()} if plan.goose else ()):
        nodes.append(("GGIO", str(count), {"Beh": "Behaviour", **{f"Ind{k + 1}": "Flag" for k in range(count)}}))
    for kind, suffix, objects in nodes:
        node = _add(templates, "LNodeType", id=f"ctsat_{kind}{suffix}", lnClass=kind)
        for name, of_type in objects.items():
            _add(node, "DO", name=name, type=f"ctsat_{of_type}")

    def status(name: str, cdc: str, **value: str) -> Element:
        kind = _add(templates, "DOType", id=f"ctsat_{name}", cdc=cdc)
        _add(kind, "DA", name="stVal", fc="ST", dchg="true", **value)
        _add(kind, "DA", name="q", fc="ST", qchg="true", bType="Quality")
        _add(kind, "DA", name="t", fc="ST", bType="Timestamp")
        return kind

    status("Flag", "SPS", bType="BOOLEAN")
    for name in _ENUMERATIONS:
        status(name, "ENS", bType="Enum", type=f"ctsat_{name}Kind")
    mode = status("Mode", "ENC", bType="Enum", type="ctsat_BehaviourKind")
    _add(_add(mode, "DA", name="ctlModel", fc="CF", bType="Enum", type="ctsat_Control"), "Val", "status-only")
    for name, cdc, texts in (("NodePlate", "LPL", ("vendor", "swRev")), ("DevicePlate", "DPL", ("vendor",))):
        plate = _add(templates, "DOType", id=f"ctsat_{name}", cdc=cdc)
        for text in texts:
            _add(plate, "DA", name=text, fc="DC", bType="VisString255")
    for _, value, _ in _SENSORS:
        sampled = _add(templates, "DOType", id=f"ctsat_{value}", cdc="SAV")
        _add(sampled, "DA", name="instMag", fc="MX", bType="Struct", type="ctsat_Count")
        _add(sampled, "DA", name="q", fc="MX", qchg="true", bType="Quality")
        _add(sampled, "DA", name="sVC", fc="CF", bType="Struct", type=f"ctsat_{value}Scale")

    _add(_add(templates, "DAType", id="ctsat_Count"), "BDA", name="i", bType="INT32")
    for _, value, step in _SENSORS:
        scale = _add(templates, "DAType", id=f"ctsat_{value}Scale")
        for name, number in (("scaleFactor", step), ("offset", 0)):
            _add(_add(scale, "BDA", name=name, bType="FLOAT32", valKind="RO"), "Val", str(number))
    for name, words in _ENUMERATIONS.items():
        enumeration = _add(templates, "EnumType", id=f"ctsat_{name}Kind")
        for number, word in enumerate(words, 1):
            _add(enumeration, "EnumVal", word, ord=number)
    _add(_add(templates, "EnumType", id="ctsat_Control"), "EnumVal", "status-only", ord=0)
