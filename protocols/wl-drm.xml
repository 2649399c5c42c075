<?xml version="1.0" encoding="UTF-8"?>
<protocol name="drm">
  <interface name="wl_drm" version="2">
    <description summary="what Mesa serves once a wl_display is bound to EGL; formats are DRM fourccs"/>
    <enum name="error">
      <entry name="authenticate_fail" value="0"/>
      <entry name="invalid_format" value="1"/>
      <entry name="invalid_name" value="2"/>
    </enum>
    <enum name="capability">
      <entry name="prime" value="1"/>
    </enum>
    <request name="authenticate">
      <description summary="ask for access to a card node"/>
      <arg name="id" type="uint"/>
    </request>
    <request name="create_buffer">
      <description summary="one plane, by global GEM name"/>
      <arg name="id" type="new_id" interface="wl_buffer"/>
      <arg name="name" type="uint"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
      <arg name="stride" type="uint"/>
      <arg name="format" type="uint"/>
    </request>
    <request name="create_planar_buffer">
      <description summary="up to three planes, by global GEM name"/>
      <arg name="id" type="new_id" interface="wl_buffer"/>
      <arg name="name" type="uint"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
      <arg name="format" type="uint"/>
      <arg name="offset0" type="int"/>
      <arg name="stride0" type="int"/>
      <arg name="offset1" type="int"/>
      <arg name="stride1" type="int"/>
      <arg name="offset2" type="int"/>
      <arg name="stride2" type="int"/>
    </request>
    <request name="create_prime_buffer" since="2">
      <description summary="up to three planes of one dma-buf"/>
      <arg name="id" type="new_id" interface="wl_buffer"/>
      <arg name="name" type="fd"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
      <arg name="format" type="uint"/>
      <arg name="offset0" type="int"/>
      <arg name="stride0" type="int"/>
      <arg name="offset1" type="int"/>
      <arg name="stride1" type="int"/>
      <arg name="offset2" type="int"/>
      <arg name="stride2" type="int"/>
    </request>
    <event name="device">
      <description summary="the path of the DRM node to allocate on"/>
      <arg name="name" type="string"/>
    </event>
    <event name="format">
      <description summary="one format that is accepted"/>
      <arg name="format" type="uint"/>
    </event>
    <event name="authenticated">
      <description summary="access was given"/>
    </event>
    <event name="capabilities">
      <description summary="a mask of capability bits"/>
      <arg name="value" type="uint"/>
    </event>
  </interface>
</protocol>
