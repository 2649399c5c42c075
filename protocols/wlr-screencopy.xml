<?xml version="1.0" encoding="UTF-8"?>
<protocol name="wlr_screencopy_unstable_v1">
  <interface name="zwlr_screencopy_manager_v1" version="3">
    <description summary="lets a client take screenshots"/>
    <request name="capture_output">
      <description summary="begin a shot of the whole output"/>
      <arg name="frame" type="new_id" interface="zwlr_screencopy_frame_v1"/>
      <arg name="overlay_cursor" type="int"/>
      <arg name="output" type="object" interface="wl_output"/>
    </request>
    <request name="capture_output_region">
      <description summary="begin a shot of a rectangle, in logical coordinates"/>
      <arg name="frame" type="new_id" interface="zwlr_screencopy_frame_v1"/>
      <arg name="overlay_cursor" type="int"/>
      <arg name="output" type="object" interface="wl_output"/>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
    </request>
    <request name="destroy" type="destructor">
      <description summary="frames already made stay usable"/>
    </request>
  </interface>

  <interface name="zwlr_screencopy_frame_v1" version="3">
    <description summary="one screenshot"/>
    <enum name="error">
      <entry name="already_used" value="0"/>
      <entry name="invalid_buffer" value="1"/>
    </enum>
    <request name="copy">
      <description summary="fill this buffer"/>
      <arg name="buffer" type="object" interface="wl_buffer"/>
    </request>
    <request name="destroy" type="destructor">
      <description summary="forget the shot"/>
    </request>
    <request name="copy_with_damage" since="2">
      <description summary="fill this buffer once something has changed"/>
      <arg name="buffer" type="object" interface="wl_buffer"/>
    </request>
    <event name="buffer">
      <description summary="the wl_shm buffer to make"/>
      <arg name="format" type="uint"/>
      <arg name="width" type="uint"/>
      <arg name="height" type="uint"/>
      <arg name="stride" type="uint"/>
    </event>
    <event name="flags">
      <description summary="1 if the rows run upward"/>
      <arg name="flags" type="uint"/>
    </event>
    <event name="ready">
      <description summary="the buffer is filled"/>
      <arg name="tv_sec_hi" type="uint"/>
      <arg name="tv_sec_lo" type="uint"/>
      <arg name="tv_nsec" type="uint"/>
    </event>
    <event name="failed">
      <description summary="the buffer will not be filled"/>
    </event>
    <event name="damage" since="2">
      <description summary="what changed since the last shot"/>
      <arg name="x" type="uint"/>
      <arg name="y" type="uint"/>
      <arg name="width" type="uint"/>
      <arg name="height" type="uint"/>
    </event>
    <event name="linux_dmabuf" since="3">
      <description summary="the dma-buf that could be made instead"/>
      <arg name="format" type="uint"/>
      <arg name="width" type="uint"/>
      <arg name="height" type="uint"/>
    </event>
    <event name="buffer_done" since="3">
      <description summary="every kind of buffer has been offered"/>
    </event>
  </interface>
</protocol>
