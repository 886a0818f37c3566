# An ament prefix with stand-ins for ros_gz's bridge and spawner, for a ROS 2 that lacks them.
cmake_minimum_required(VERSION 3.20)
project(stand_ins C CXX)
set(CMAKE_CXX_STANDARD 17)

set(messages geometry_msgs nav_msgs rosgraph_msgs sensor_msgs std_msgs tf2_msgs)
foreach(package rcl ${messages})
  find_package(${package} REQUIRED)
endforeach()
list(TRANSFORM messages REPLACE "(.+)" "\\1::\\1__rosidl_typesupport_cpp")
# Gazebo's prefix is searched last, since conda-forge's holds another Python and much else.
list(APPEND CMAKE_SYSTEM_PREFIX_PATH $ENV{GAZEBO_PREFIX})
find_package(Protobuf CONFIG QUIET)
find_package(gz-transport13 REQUIRED)

add_executable(bridge bridge.cc)
target_link_libraries(bridge rcl::rcl ${messages} gz-transport13::core)
set_target_properties(bridge PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

install(TARGETS bridge DESTINATION lib/ros_gz_bridge)
install(PROGRAMS parameter_bridge DESTINATION lib/ros_gz_bridge)
install(PROGRAMS create DESTINATION lib/ros_gz_sim)
foreach(package ros_gz_bridge ros_gz_sim)
  file(TOUCH ${CMAKE_BINARY_DIR}/${package})
  install(FILES ${CMAKE_BINARY_DIR}/${package} DESTINATION share/ament_index/resource_index/packages)
endforeach()
