<?xml version="1.0" encoding="UTF-8"?>
<protocol name="wlr_layer_shell_unstable_v1">
  <interface name="zwlr_layer_shell_v1" version="5">
    <description summary="makes bars, launchers and wallpapers"/>
    <enum name="error">
      <entry name="role" value="0"/>
      <entry name="invalid_layer" value="1"/>
      <entry name="already_constructed" value="2"/>
    </enum>
    <enum name="layer">
      <entry name="background" value="0"/>
      <entry name="bottom" value="1"/>
      <entry name="top" value="2"/>
      <entry name="overlay" value="3"/>
    </enum>
    <request name="get_layer_surface">
      <description summary="give a surface this role"/>
      <arg name="id" type="new_id" interface="zwlr_layer_surface_v1"/>
      <arg name="surface" type="object" interface="wl_surface"/>
      <arg name="output" type="object" interface="wl_output" allow-null="true"/>
      <arg name="layer" type="uint"/>
      <arg name="namespace" type="string"/>
    </request>
    <request name="destroy" type="destructor" since="3">
      <description summary="layer surfaces already made stay usable"/>
    </request>
  </interface>

  <interface name="zwlr_layer_surface_v1" version="5">
    <description summary="a surface tied to the edges of the output"/>
    <enum name="error">
      <entry name="invalid_surface_state" value="0"/>
      <entry name="invalid_size" value="1"/>
      <entry name="invalid_anchor" value="2"/>
      <entry name="invalid_keyboard_interactivity" value="3"/>
      <entry name="invalid_exclusive_edge" value="4"/>
    </enum>
    <enum name="anchor" bitfield="true">
      <entry name="top" value="1"/>
      <entry name="bottom" value="2"/>
      <entry name="left" value="4"/>
      <entry name="right" value="8"/>
    </enum>
    <enum name="keyboard_interactivity">
      <entry name="none" value="0"/>
      <entry name="exclusive" value="1"/>
      <entry name="on_demand" value="2"/>
    </enum>
    <request name="set_size">
      <description summary="0 stretches it between opposite anchors"/>
      <arg name="width" type="uint"/>
      <arg name="height" type="uint"/>
    </request>
    <request name="set_anchor">
      <description summary="the edges that it clings to"/>
      <arg name="anchor" type="uint"/>
    </request>
    <request name="set_exclusive_zone">
      <description summary="room to keep for itself; -1 ignores that of others"/>
      <arg name="zone" type="int"/>
    </request>
    <request name="set_margin">
      <description summary="its distance from those edges"/>
      <arg name="top" type="int"/>
      <arg name="right" type="int"/>
      <arg name="bottom" type="int"/>
      <arg name="left" type="int"/>
    </request>
    <request name="set_keyboard_interactivity">
      <description summary="when it gets the keyboard"/>
      <arg name="keyboard_interactivity" type="uint"/>
    </request>
    <request name="get_popup">
      <description summary="become the parent of a popup that has none"/>
      <arg name="popup" type="object" interface="xdg_popup"/>
    </request>
    <request name="ack_configure">
      <description summary="the next commit answers this configure"/>
      <arg name="serial" type="uint"/>
    </request>
    <request name="destroy" type="destructor">
      <description summary="take the role away"/>
    </request>
    <request name="set_layer" since="2">
      <description summary="move it up or down"/>
      <arg name="layer" type="uint"/>
    </request>
    <request name="set_exclusive_edge" since="5">
      <description summary="which edge the zone is on"/>
      <arg name="edge" type="uint"/>
    </request>
    <event name="configure">
      <description summary="the size to draw at"/>
      <arg name="serial" type="uint"/>
      <arg name="width" type="uint"/>
      <arg name="height" type="uint"/>
    </event>
    <event name="closed">
      <description summary="it will never show again"/>
    </event>
  </interface>
</protocol>
