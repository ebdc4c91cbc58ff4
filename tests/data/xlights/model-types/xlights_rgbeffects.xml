<?xml version="1.0" encoding="UTF-8"?>
<xrgb>
  <models>
    <model name="line" DisplayAs="Single Line" NumStrings="2" NodesPerString="10" LightsPerNode="3" StartChannel="1">
      <ControllerConnection Protocol="ws2811" Port="1"/>
    </model>
    <model name="matrix" DisplayAs="Matrix" NumStrings="2" NodesPerString="14" StrandsPerString="4" StartChannel="&gt;line:1">
      <ControllerConnection Protocol="ws2811" Port="4"/>
    </model>
    <model name="horizontal" DisplayAs="Horiz Matrix" parm1="1" parm2="9" parm3="3" StartChannel="&gt;matrix:1">
      <ControllerConnection Protocol="ws2811" Port="7"/>
    </model>
    <model name="vertical" DisplayAs="Vert Matrix" parm1="2" parm2="7" parm3="2" StartChannel="&gt;horizontal:1">
      <ControllerConnection Protocol="ws2811" Port="10"/>
    </model>
    <model name="tree" DisplayAs="Tree" NumStrings="3" NodesPerString="5" StrandsPerString="1" StartChannel="&gt;vertical:1">
      <ControllerConnection Protocol="ws2811" Port="13"/>
    </model>
    <model name="tree 360" DisplayAs="Tree 360" parm1="1" parm2="11" parm3="2" StartChannel="&gt;tree:1">
      <ControllerConnection Protocol="ws2811" Port="16"/>
    </model>
    <model name="sphere" DisplayAs="Sphere" parm1="2" parm2="8" parm3="1" StartChannel="&gt;tree 360:1">
      <ControllerConnection Protocol="ws2811" Port="19"/>
    </model>
    <model name="circle" DisplayAs="Circle" parm1="2" parm2="6" parm3="50" StartChannel="&gt;sphere:1">
      <ControllerConnection Protocol="ws2811" Port="22"/>
    </model>
    <model name="star" DisplayAs="Star" NumStrings="1" NodesPerString="20" StarPoints="5" StartChannel="&gt;circle:1">
      <ControllerConnection Protocol="ws2811" Port="25"/>
    </model>
    <model name="wreath" DisplayAs="Wreath" parm1="1" parm2="13" StartChannel="&gt;star:1">
      <ControllerConnection Protocol="ws2811" Port="28"/>
    </model>
    <model name="icicles" DisplayAs="Icicles" NumStrings="1" NodesPerString="17" DropPattern="3,4,5,4" StartChannel="&gt;wreath:1">
      <ControllerConnection Protocol="ws2811" Port="31"/>
    </model>
    <model name="spinner" DisplayAs="Spinner" NumStrings="2" NodesPerArm="3" ArmsPerString="4" StartChannel="&gt;icicles:1">
      <ControllerConnection Protocol="ws2811" Port="34"/>
    </model>
    <model name="arches" DisplayAs="Arches" NumArches="3" NodesPerArch="7" StartChannel="&gt;spinner:1">
      <ControllerConnection Protocol="ws2811" Port="37"/>
    </model>
    <model name="layered arch" DisplayAs="Arches" parm1="3" parm2="15" LayerSizes="4,5,6" StartChannel="&gt;arches:1">
      <ControllerConnection Protocol="ws2811" Port="40"/>
    </model>
    <model name="canes" DisplayAs="Candy Canes" NumCanes="4" NodesPerCane="6" StartChannel="&gt;layered arch:1">
      <ControllerConnection Protocol="ws2811" Port="43"/>
    </model>
    <model name="window" DisplayAs="Window Frame" TopNodes="5" SideNodes="7" BottomNodes="4" StartChannel="&gt;canes:1">
      <ControllerConnection Protocol="ws2811" Port="46"/>
    </model>
    <model name="cube" DisplayAs="Cube" CubeWidth="2" CubeHeight="3" CubeDepth="4" Strings="2" StartChannel="&gt;window:1">
      <ControllerConnection Protocol="ws2811" Port="49"/>
    </model>
    <model name="poly line" DisplayAs="Poly Line" NodesPerString="20" PolyStrings="2" PolyNode1="1" PolyNode2="8" StartChannel="&gt;cube:1">
      <ControllerConnection Protocol="ws2811" Port="52"/>
    </model>
    <model name="drops" DisplayAs="Poly Line" parm1="1" parm2="12" DropPattern="1,8,1" StartChannel="&gt;poly line:1">
      <ControllerConnection Protocol="ws2811" Port="55"/>
    </model>
    <model name="segments" DisplayAs="Poly Line" parm2="5" NumPoints="3" Seg1="2" Seg2="3" DropPattern="2,-3" StartChannel="&gt;drops:1">
      <ControllerConnection Protocol="ws2811" Port="58"/>
    </model>
    <model name="points" DisplayAs="MultiPoint" NumPoints="6" StartChannel="&gt;segments:1">
      <ControllerConnection Protocol="ws2811" Port="61"/>
    </model>
    <model name="grid" DisplayAs="Custom" parm1="3" parm2="2" CustomModel="1,,2;,9,|3,,;,,4" StartChannel="&gt;points:1">
      <ControllerConnection Protocol="ws2811" Port="64"/>
    </model>
    <model name="compressed" DisplayAs="Custom" CustomWidth="50" CustomHeight="50" CustomModelCompressed="1,40,41;10,42,43;5,44,45,1" CustomStrings="2" NodeStart1="1" NodeStart2="4" StartChannel="&gt;grid:1">
      <ControllerConnection Protocol="ws2811" Port="67"/>
    </model>
    <model name="old starts" DisplayAs="Custom" parm1="2" parm2="1" CustomModel="1,12" CustomStrings="2" String1="1" String2="10" StartChannel="&gt;compressed:1">
      <ControllerConnection Protocol="ws2811" Port="70"/>
    </model>
    <model name="even" DisplayAs="Custom" parm1="10" parm2="1" CustomModel="1,2,3,4,5,6,7,8,9,10" CustomStrings="3" StartChannel="&gt;old starts:1">
      <ControllerConnection Protocol="ws2811" Port="73"/>
    </model>
    <model name="block" DisplayAs="Channel Block" NumChannels="7" StringType="Single Color White" StartChannel="&gt;even:1"/>
    <model name="mover" DisplayAs="DmxMovingHead" DmxChannelCount="11" StringType="Single Color White" StartChannel="&gt;block:1"/>
    <model name="picture" DisplayAs="Image" StringType="Single Color White" StartChannel="&gt;mover:1"/>
    <model name="dumb" DisplayAs="Single Line" parm1="2" parm2="50" StringType="3 Channel RGB" StartChannel="&gt;picture:1"/>
    <model name="dumb white" DisplayAs="Arches" parm1="2" parm2="50" StringType="4 Channel RGBW" StartChannel="&gt;dumb:1"/>
    <model name="strobes" DisplayAs="Tree 180" parm1="3" parm2="5" parm3="1" StringType="Strobes White 3fps" StartChannel="&gt;dumb white:1"/>
    <model name="rgbw" DisplayAs="Single Line" parm1="1" parm2="4" StringType="RGBW Nodes" StartChannel="&gt;strobes:1">
      <ControllerConnection Protocol="ws2811" Port="76"/>
    </model>
    <model name="swapped" DisplayAs="Single Line" parm1="1" parm2="2" StringType="GRB Nodes" StartChannel="&gt;rgbw:1">
      <ControllerConnection Protocol="ws2811" Port="79"/>
    </model>
  </models>
</xrgb>
