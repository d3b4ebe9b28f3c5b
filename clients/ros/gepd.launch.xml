<!-- ros2 launch gepd.launch.xml model:=my.gep probs:=/classifier/probs -->
<launch>
  <arg name="model" default="/usr/share/gepd/kitchen.gep"/>
  <arg name="probs" default="probs"/>
  <executable cmd="gepd --model $(var model)" output="screen"/>
  <node exec="gep-ros" name="gepd" output="screen">
    <remap from="probs" to="$(var probs)"/>
  </node>
</launch>
