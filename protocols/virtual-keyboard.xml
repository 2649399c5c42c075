<?xml version="1.0" encoding="UTF-8"?>
<protocol name="virtual_keyboard_unstable_v1">
  <interface name="zwp_virtual_keyboard_v1" version="1">
    <description summary="a keyboard that a client types on"/>
    <enum name="error">
      <entry name="no_keymap" value="0"/>
      <entry name="invalid_keymap_format" value="1"/>
    </enum>
    <request name="keymap">
      <description summary="what its keys mean"/>
      <arg name="format" type="uint"/>
      <arg name="fd" type="fd"/>
      <arg name="size" type="uint"/>
    </request>
    <request name="key">
      <description summary="press or let go"/>
      <arg name="time" type="uint"/>
      <arg name="key" type="uint"/>
      <arg name="state" type="uint"/>
    </request>
    <request name="modifiers">
      <description summary="as wl_keyboard.modifiers"/>
      <arg name="mods_depressed" type="uint"/>
      <arg name="mods_latched" type="uint"/>
      <arg name="mods_locked" type="uint"/>
      <arg name="group" type="uint"/>
    </request>
    <request name="destroy" type="destructor">
      <description summary="unplug it"/>
    </request>
  </interface>

  <interface name="zwp_virtual_keyboard_manager_v1" version="1">
    <description summary="lets a client type"/>
    <enum name="error">
      <entry name="unauthorized" value="0"/>
    </enum>
    <request name="create_virtual_keyboard">
      <description summary="plug one in"/>
      <arg name="seat" type="object" interface="wl_seat"/>
      <arg name="id" type="new_id" interface="zwp_virtual_keyboard_v1"/>
    </request>
  </interface>
</protocol>
