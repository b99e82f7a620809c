"""Small made-up networks in each format, and the OpenDSS twin of the CYME one."""

import json

CYME = {
    "network.txt": """[GENERAL]
CYME_VERSION=8.00

[SI]

[NODE]
FORMAT_NODE=NodeID,CoordX,CoordY
A,1200,0
B,2000,0
C,1200,600
FORMAT_NODE=NodeID,CoordX1,CoordY1,CoordX2,CoordY2
SUB,0,-20,0,20

[HEADNODES]
FORMAT_HEADNODES=NodeID,NetworkID
SUB,Hill

[SOURCE]
FORMAT_SOURCE=SourceID,DeviceNumber,NodeID,NetworkID,OperatingVoltageA
MAIN,S1,SUB,Hill,7.343549

[SECTION]
FORMAT_SECTION=SectionID,FromNodeID,ToNodeID,Phase
FORMAT_FEEDER=NetworkID,HeadNodeID,LoadFactor
FEEDER=Hill,SUB,0.6
trunk,SUB,A,ABC
reg,A,R,ABC
span,R,B,ABC
lateral,A,C,B
cable,B,D,ABC
matrix,B,F,AC
bank,D,E,ABC
tie,C,B,B

[OVERHEAD BYPHASE SETTING]
FORMAT_OVERHEADBYPHASESETTING=SectionID,CondID_A,CondID_B,CondID_C,CondID_N1,SpacingID,Length,ConductorPosition
trunk,ACSR,ACSR,ACSR,NEUTRAL,ARM,1200,13
lateral,NONE,NEUTRAL,NONE,NEUTRAL,ARM,600,1

[OVERHEADLINE SETTING]
FORMAT_OVERHEADLINESETTING=SectionID,LineCableID,Length,ConnectionStatus
span,SEQ,800,0

[OVERHEADLINEUNBALANCED SETTING]
FORMAT_OVERHEADLINEUNBALANCEDSETTING=SectionID,LineCableID,Length
matrix,MATRIX,900

[UNDERGROUNDLINE SETTING]
FORMAT_UNDERGROUNDLINESETTING=SectionID,LineCableID,Length,NumberOfCableInParallel
cable,XLPE,500,2

[REGULATOR SETTING]
FORMAT_REGULATORSETTING=SectionID,Location,EqID,DeviceNumber,PhaseON,TapA,TapB,TapC,Conn,FromNodeID
reg,M,STEP,VR1,AC,4,0,-2,0,A

[TRANSFORMER SETTING]
FORMAT_TRANSFORMERSETTING=SectionID,Location,EqID,DeviceNumber,Conn,PrimTap,SecondaryTap,FromNodeID
bank,M,PAD,T1,1,97.5,100,D

[BREAKER SETTING]
FORMAT_BREAKERSETTING=SectionID,Location,EqID,DeviceNumber,ClosedPhase,NStatus
trunk,S,DEFAULT,CB1,ABC,0

[FUSE SETTING]
FORMAT_FUSESETTING=SectionID,Location,EqID,DeviceNumber,ClosedPhase,NStatus
lateral,S,DEFAULT,FU1,B,0

[SWITCH SETTING]
FORMAT_SWITCHSETTING=SectionID,Location,EqID,DeviceNumber,ClosedPhase,NStatus,RC
tie,L,DEFAULT,TIE1,NONE,1,1

[SHUNT CAPACITOR SETTING]
FORMAT_SHUNTCAPACITORSETTING=SectionID,DeviceNumber,Location,Connection,FixedKVARA,FixedKVARB,FixedKVARC,KV
span,CAP1,2,Y,100,100,100,7.2

[PHOTOVOLTAIC SETTINGS]
FORMAT_PHOTOVOLTAICSETTING=SectionID,Location,DeviceNumber,EquipmentID
cable,L,PV1,DEFAULT

[DGGENERATIONMODEL]
FORMAT_DGGENERATIONMODEL=DeviceNumber,DeviceType,LoadModelName,ActiveGeneration,PowerFactor
PV1,45,DEFAULT,150,100

[INTERMEDIATE NODES]
FORMAT_INTERMEDIATENODE=SectionID,SeqNumber,CoordX,CoordY
trunk,1,800,50
trunk,0,400,50
""",
    "equipment.txt": """[SI]

[SUBSTATION]
FORMAT_SUBSTATION=ID,KVLL,R1,X1,R0,X0
MAIN,12.47,0,0,0,0

[CONDUCTOR]
FORMAT_CONDUCTOR=ID,Diameter,GMR,R25,Amps,FailRate,MajorRepairTime
ACSR,1.83,0.744,0.19,530,0.05,3
NEUTRAL,1.43,0.248,0.368,340,0,0

[SPACING TABLE FOR LINE]
FORMAT_SPACINGTABLEFORLINE=ID,PosOfCond1_X,PosOfCond1_Y,PosOfCond2_X,PosOfCond2_Y,PosOfCond3_X,PosOfCond3_Y,\
PosOfNeutralCond_X,PosOfNeutralCond_Y
ARM,0,9,0.8,9,2.2,9,1.2,7.5

[LINE]
FORMAT_LINE=ID,R1,R0,X1,X0,B1,B0,Amps
SEQ,0.3,0.6,0.4,1.3,3.8,1.9,400

[LINE UNBALANCED]
FORMAT_LINEUNBALANCED=ID,Ra,Rb,Rc,Xa,Xb,Xc,MutualResistanceCA,MutualReactanceCA
MATRIX,0.8,0,0.9,0.85,0,0.84,0.13,0.29

[CABLE]
FORMAT_CABLE=ID,R1,R0,X1,X0,B1,B0,Amps
XLPE,0.25,0.8,0.12,0.4,90,90,300

[REGULATOR]
FORMAT_REGULATOR=ID,Type,MaxBuck,MaxBoost,Taps
STEP,0,10,10,32

[TRANSFORMER]
FORMAT_TRANSFORMER=ID,Type,KVA,KVLLprim,KVLLsec,Z1,Z0,XR,XR0,Conn
PAD,2,750,12.47,0.48,5,5,0.75,0.75,0
""",
    "load.txt": """[SI]

[CUSTOMER CLASS]
FORMAT_CUSTOMERCLASS=ID,ConstantImpedanceZP,ConstantImpedanceZQ,ConstantCurrentIP,ConstantCurrentIQ
Residential,100,100,0,0
Commercial,0,0,0,0

[LOADS]
FORMAT_LOADS=SectionID,DeviceNumber,LoadType,Connection,Location
lateral,homes,SPOT,0,2
bank,shop,SPOT,0,2
matrix,pump,SPOT,2,2
span,farms,DISTRIBUTED,0,0

[CUSTOMER LOADS]
FORMAT_CUSTOMERLOADS=SectionID,DeviceNumber,LoadType,CustomerNumber,CustomerType,ConnectionStatus,LoadModelID,\
ValueType,LoadPhase,Value1,Value2,NumberOfCustomer
lateral,homes,SPOT,A-100,Residential,0,1,0,B,100,30,12
lateral,homes,SPOT,A-101,Residential,0,1,0,B,80,20,1
lateral,homes,SPOT,A-102,Residential,1,1,0,B,500,20,1
lateral,homes,SPOT,A-100,Residential,0,2,0,B,900,30,12
bank,shop,SPOT,A-200,Commercial,0,1,1,ABC,500,80,1
matrix,pump,SPOT,pump,Commercial,0,1,2,C,120,80,1
span,farms,DISTRIBUTED,farms,Commercial,0,1,0,A,300,100,7
span,farms,DISTRIBUTED,farms,Commercial,0,1,0,B,200,60,30
span,farms,DISTRIBUTED,farms,Commercial,0,1,0,C,0,0,0
""",
}

CYME_TWIN = """New Circuit.hill bus1=sub basekv=12.47 pu=1.02 r1=0 x1=1e-6 r0=0 x0=1e-6
Set earthmodel=carson
New WireData.acsr diam=1.83 gmrac=0.744 rac=0.19 runits=km radunits=cm gmrunits=cm
New WireData.neutral diam=1.43 gmrac=0.248 rac=0.368 runits=km radunits=cm gmrunits=cm
New LineSpacing.arm nconds=4 nphases=3 units=m x=[0 0.8 2.2 1.2] h=[9 9 9 7.5]
New LineSpacing.one nconds=2 nphases=1 units=m x=[0 1.2] h=[9 7.5]
New Line.trunk bus1=sub.3.1.2 bus2=a.3.1.2 spacing=arm wires=[acsr acsr acsr neutral] length=1.2 units=km
New Line.lateral phases=1 bus1=a.2 bus2=c.2 spacing=one wires=[neutral neutral] length=0.6 units=km
New Transformer.ra phases=1 buses=[a.1 r.1] kvs=[7.2 7.2] kvas=[1e5 1e5] xhl=0.01 %loadloss=0
~ taps=[1 1.025] ppm=0
New Transformer.rb like=ra buses=[a.2 r.2] taps=[1 1] ppm=0
New Transformer.rc like=ra buses=[a.3 r.3] taps=[1 0.9875] ppm=0
New Line.span bus1=r bus2=b r1=0.3 x1=0.4 r0=0.6 x0=1.3 b1=3.8 b0=1.9 length=0.8
New Line.cable bus1=b bus2=d r1=0.125 x1=0.06 r0=0.4 x0=0.2 b1=180 b0=180 length=0.5
New Line.matrix phases=2 bus1=b.1.3 bus2=f.1.3 rmatrix=[.8 | .13 .9] xmatrix=[.85 | .29 .84] cmatrix=[0 | 0 0]
~ length=0.9
New Transformer.bank buses=[d e] conns=[delta wye] kvs=[12.47 .48] kvas=[750 750] xhl=3 %loadloss=4 \
taps=[.975 1]
New Capacitor.cap1 bus1=b kvar=300 kv=12.470766
New Generator.pv1 bus1=d kv=12.47 kw=150 pf=1
New Load.homes phases=1 bus1=c.2 kv=7.199558 kw=180 kvar=50 model=2
New Load.shop bus1=e kv=0.48 kw=400 kvar=300
New Load.pump phases=1 bus1=f.1.3 conn=delta kv=12.47 kw=120 kvar=90
New Load.farms_a phases=1 bus1=b.1 kv=7.2 kw=300 kvar=100
New Load.farms_b phases=1 bus1=b.2 kv=7.2 kw=200 kvar=60
BatchEdit Load..* vminpu=0.85 vmaxpu=1.15
Set voltagebases=[12.47 0.48]
Calcv
"""


def rdf(objects, namespace="http://iec.ch/TC57/2013/CIM-schema-cim16#", key='rdf:ID="_{}"'):
    """Each object is "Class id name=value name>id ...". An enumeration's value is "Kind.value"."""
    lines = [f'<rdf:RDF xmlns:cim="{namespace}" xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">']
    for kind, own, *properties in map(str.split, objects.strip().splitlines()):
        parts = []
        for each in properties:
            name, _, value = each.replace(">", "=#_").partition("=")
            tag = f"cim:{kind}.{name}"
            if value.startswith("#") or value.partition(".")[2].isalpha():
                parts.append(f'<{tag} rdf:resource="{value if value[0] == "#" else namespace + value}"/>')
            else:
                parts.append(f"<{tag}>{value}</{tag}>")
        lines.append(f"<cim:{kind} {key.format(own)}>{''.join(parts)}</cim:{kind}>")
    return "\n".join([*lines, "</rdf:RDF>"])


def terminals(equipment, *nodes):
    return "\n".join(
        f"Terminal {equipment}.{n} sequenceNumber={n} ConductingEquipment>{equipment} ConnectivityNode>{node}"
        for n, node in enumerate(nodes, 1)
    )


EQUIPMENT = f"""
BaseVoltage kv110 nominalVoltage=110
BaseVoltage kv20 nominalVoltage=20
VoltageLevel high BaseVoltage>kv110
VoltageLevel low BaseVoltage>kv20
Feeder north name=North
ConnectivityNode n0 name=grid ConnectivityNodeContainer>high
ConnectivityNode n1 name=bar ConnectivityNodeContainer>low
ConnectivityNode n2 name=head
ConnectivityNode n3 name=mill
ConnectivityNode n4 name=end
ExternalNetworkInjection x name=Grid maxInitialSymShCCurrent=10000 maxR1ToX1Ratio=0.1 RegulatingControl>hold
RegulatingControl hold mode=RegulatingControlModeKind.voltage
PowerTransformer t name=T1
PowerTransformerEnd t1 PowerTransformer>t Terminal>t.1 endNumber=1 ratedU=110 ratedS=25 r=1.936 x=58.08 \
connectionKind=WindingConnection.Y grounded=true phaseAngleClock=0
PowerTransformerEnd t2 PowerTransformer>t Terminal>t.2 endNumber=2 ratedU=20 ratedS=25 r=0 x=0 \
connectionKind=WindingConnection.D phaseAngleClock=5
RatioTapChanger tap name=OLTC TransformerEnd>t1 lowStep=1 neutralStep=10 highStep=19 stepVoltageIncrement=1.5
Breaker cb name=CB EquipmentContainer>north normalOpen=false
ACLineSegment l1 name=L1 EquipmentContainer>north length=4 r=1.2 x=1.5 r0=2 x0=5 bch=0.0002 Location>where1
ACLineSegment l2 name=L2 EquipmentContainer>north length=2 r=0.8 x=0.7 r0=1.5 x0=2.5 Location>where2
Disconnector tie name=Tie normalOpen=true
ConformLoad c1 name=Mill
ConformLoad c2 name=Village customerCount=40
PowerElectronicsConnection pv name=Solar ratedS=1
LinearShuntCompensator cap name=Cap bPerSection=0.001 maximumSections=3
UsagePoint up name=A-7 Equipments>c1
Meter meter serialNumber=M-7 UsagePoint>up
{terminals("x", "n0")}
{terminals("t", "n0", "n1")}
{terminals("cb", "n1", "n2")}
{terminals("l1", "n2", "n3")}
{terminals("l2", "n3", "n4")}
{terminals("tie", "n4", "n2")}
{terminals("c1", "n3")}
{terminals("c2", "n4")}
{terminals("pv", "n4")}
{terminals("cap", "n3")}
"""
STEADY_STATE = """
RegulatingControl hold targetValue=112.2
RatioTapChanger tap step=8
ConformLoad c1 p=3 q=1
ConformLoad c2 p=2 q=0.5
PowerElectronicsConnection pv p=-0.8 q=0
LinearShuntCompensator cap sections=2
Equipment l1 inService=true
"""
# The second line is drawn backwards.
GEOGRAPHY = """
CoordinateSystem utm crsUrn=urn:ogc:def:crs:EPSG::32632
Location where1 CoordinateSystem>utm
Location where2 CoordinateSystem>utm
PositionPoint p3 Location>where1 sequenceNumber=3 xPosition=503000 yPosition=5001000
PositionPoint p1 Location>where1 sequenceNumber=1 xPosition=500000 yPosition=5000000
PositionPoint p2 Location>where1 sequenceNumber=2 xPosition=500000 yPosition=5001000
PositionPoint p4 Location>where2 sequenceNumber=1 xPosition=505000 yPosition=5001000
PositionPoint p5 Location>where2 sequenceNumber=2 xPosition=503000 yPosition=5001000
"""
CGMES = {
    "SSH.xml": rdf(STEADY_STATE, key='rdf:about="#_{}"'),
    "grid_EQ.xml": rdf(EQUIPMENT),
    "grid_GL.xml": rdf(GEOGRAPHY),
}


def pandapower_json(**tables):
    def frame(columns, *rows):
        content = {"columns": columns.split(), "index": list(range(len(rows))), "data": rows}
        return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": json.dumps(content)}

    frames = {name: frame(*table) for name, table in (PANDAPOWER_TABLES | tables).items()}
    return json.dumps({"_class": "pandapowerNet", "_object": frames}, indent=1)


PANDAPOWER_TABLES = {
    "bus": ("name vn_kv", ["sub", 20], ["a", 20], ["b", 20]),
    "ext_grid": ("bus vm_pu", [0, 1.0]),
    "line": (
        "name from_bus to_bus length_km r_ohm_per_km x_ohm_per_km",
        ["near", 0, 1, 2, 0.3, 0.4],
        ["far", 1, 2, 3, 0.3, 0.4],
    ),
    "switch": ("name bus element et type closed", ["CB1", 0, 0, "l", "CB", True]),
    "load": ("name bus p_mw q_mvar", ["town", 2, 1.5, 0.4]),
}
FORMATS = {"cgmes": CGMES, "cyme": CYME, "pandapower": {"net.json": pandapower_json()}}


def write(folder, files, *edits):
    """Return the files' paths. Each edit is a text that one of them holds, and what replaces it."""
    folder.mkdir(exist_ok=True)
    for old, new in edits:
        assert any(old in text for text in files.values()), old
        files = {name: text.replace(old, new) for name, text in files.items()}
    for name, text in files.items():
        (folder / name).write_text(text)
    return [folder / name for name in files]
