<?xml version="1.0" encoding="UTF-8"?>
<protocol name="wlr_virtual_pointer_unstable_v1">
  <interface name="zwlr_virtual_pointer_v1" version="2">
    <description summary="a mouse that a client moves"/>
    <enum name="error">
      <entry name="invalid_axis" value="0"/>
      <entry name="invalid_axis_source" value="1"/>
    </enum>
    <request name="motion">
      <description summary="move by this much"/>
      <arg name="time" type="uint"/>
      <arg name="dx" type="fixed"/>
      <arg name="dy" type="fixed"/>
    </request>
    <request name="motion_absolute">
      <description summary="move to this fraction of the output"/>
      <arg name="time" type="uint"/>
      <arg name="x" type="uint"/>
      <arg name="y" type="uint"/>
      <arg name="x_extent" type="uint"/>
      <arg name="y_extent" type="uint"/>
    </request>
    <request name="button">
      <description summary="press or let go"/>
      <arg name="time" type="uint"/>
      <arg name="button" type="uint"/>
      <arg name="state" type="uint"/>
    </request>
    <request name="axis">
      <description summary="scroll"/>
      <arg name="time" type="uint"/>
      <arg name="axis" type="uint"/>
      <arg name="value" type="fixed"/>
    </request>
    <request name="frame">
      <description summary="do all that was asked since the last one"/>
    </request>
    <request name="axis_source">
      <description summary="what does the scrolling"/>
      <arg name="axis_source" type="uint"/>
    </request>
    <request name="axis_stop">
      <description summary="the finger has lifted"/>
      <arg name="time" type="uint"/>
      <arg name="axis" type="uint"/>
    </request>
    <request name="axis_discrete">
      <description summary="scroll by clicks of a wheel"/>
      <arg name="time" type="uint"/>
      <arg name="axis" type="uint"/>
      <arg name="value" type="fixed"/>
      <arg name="discrete" type="int"/>
    </request>
    <request name="destroy" type="destructor">
      <description summary="unplug it"/>
    </request>
  </interface>

  <interface name="zwlr_virtual_pointer_manager_v1" version="2">
    <description summary="lets a client point and click"/>
    <request name="create_virtual_pointer">
      <description summary="plug one in"/>
      <arg name="seat" type="object" interface="wl_seat" allow-null="true"/>
      <arg name="id" type="new_id" interface="zwlr_virtual_pointer_v1"/>
    </request>
    <request name="destroy" type="destructor">
      <description summary="pointers already made stay usable"/>
    </request>
    <request name="create_virtual_pointer_with_output" since="2">
      <description summary="plug in one that keeps to an output"/>
      <arg name="seat" type="object" interface="wl_seat" allow-null="true"/>
      <arg name="output" type="object" interface="wl_output" allow-null="true"/>
      <arg name="id" type="new_id" interface="zwlr_virtual_pointer_v1"/>
    </request>
  </interface>
</protocol>
