cmake_minimum_required(VERSION 3.20)
project(siren_slam)

set(NODES frontier_extractor gazebo_robot graph_slam kf_slam path_follower planner simulator uncertainty_mapper)
# r2r binds each package named here, and does not follow their dependencies.
set(INTERFACES diagnostic_msgs
  geometry_msgs nav_msgs rosgraph_msgs sensor_msgs std_msgs std_srvs tf2_msgs visualization_msgs)
# The nodes look these types up by name when they start, so the same source builds without them.
set(OPTIONAL_INTERFACES explore_lite_msgs map_msgs nav2_msgs)

# On these, r2r fails deep inside its own build.
if("$ENV{ROS_DISTRO}" MATCHES "^(kilted|rolling)$")
  message(FATAL_ERROR "siren_slam does not build on ROS 2 $ENV{ROS_DISTRO}, which its ROS library r2r does not "
    "support yet. Use Jazzy. The `siren` command needs no ROS: `cargo install --path .` installs it.")
endif()

# Rust, at least as new as Cargo.toml asks.
file(STRINGS Cargo.toml wanted REGEX "^rust-version")
string(REGEX MATCH "[0-9.]+" wanted "${wanted}")
set(advice "siren_slam needs Rust ${wanted} or newer. Install it with rustup, or run `rustup update stable`.")
# HINTS come before PATH, where an older cargo from apt may be first.
set(cargo_home "$ENV{CARGO_HOME}")
if(NOT cargo_home)
  set(cargo_home "$ENV{HOME}/.cargo")
endif()
find_program(CARGO cargo HINTS "${cargo_home}/bin")
execute_process(COMMAND "${CARGO}" --version OUTPUT_VARIABLE found ERROR_QUIET)
string(REGEX MATCH "[0-9]+\\.[0-9.]+" found "${found}")
if(NOT found OR found VERSION_LESS wanted)
  set(cargo "${CARGO}")
  unset(CARGO CACHE)  # The next build looks again.
  if(found)
    message(FATAL_ERROR "${cargo} is version ${found}. ${advice}")
  endif()
  message(FATAL_ERROR "No working cargo was found. ${advice}")
endif()

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
foreach(package ${INTERFACES})
  find_package(${package} REQUIRED)
endforeach()
foreach(package ${OPTIONAL_INTERFACES})
  find_package(${package} QUIET)
  if(${package}_FOUND)
    list(APPEND INTERFACES ${package} ${${package}_RECURSIVE_DEPENDENCIES})
  else()
    message(STATUS "Building without ${package}")
  endif()
endforeach()
list(REMOVE_DUPLICATES INTERFACES)

file(GLOB messages RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES geometry_msgs nav_msgs std_msgs)
install(DIRECTORY config launch models worlds DESTINATION share/${PROJECT_NAME})
install(PROGRAMS scripts/launch/run_gazebo scripts/launch/spawn_robot DESTINATION lib/${PROJECT_NAME})
ament_export_dependencies(rosidl_default_runtime)
ament_package()

# r2r caches its bindings by the value of its filter, so the filter gets each message's hash as well.
set(filter ${PROJECT_NAME} ${INTERFACES})
foreach(message ${messages})
  file(MD5 ${CMAKE_CURRENT_SOURCE_DIR}/${message} sum)
  list(APPEND filter md5_${sum})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${message})
endforeach()

set(CARGO_TARGET_DIR ${CMAKE_BINARY_DIR}/target CACHE PATH "cargo's target folder")
set(CARGO_FLAGS "" CACHE STRING "Further flags for `cargo build`")
if(CMAKE_BUILD_TYPE STREQUAL Debug)
  set(profile dev)
  set(programs ${CARGO_TARGET_DIR}/debug)
else()
  set(profile release)
  set(programs ${CARGO_TARGET_DIR}/release)
endif()

# r2r generates everything again when a search path changes, as one does once this package is sourced.
foreach(path AMENT_PREFIX_PATH CMAKE_PREFIX_PATH)
  string(REPLACE ":" ";" prefixes "${CMAKE_INSTALL_PREFIX}:$ENV{${path}}")
  list(REMOVE_DUPLICATES prefixes)
  list(REMOVE_ITEM prefixes "")
  list(JOIN prefixes ":" ros_${path})
endforeach()

set(distribution $ENV{ROS_DISTRO})
# `sh build/siren_slam/cargo.sh COMMAND --features ros` runs any cargo command as this build does.
file(CONFIGURE OUTPUT cargo.sh @ONLY CONTENT [[
export AMENT_PREFIX_PATH="@ros_AMENT_PREFIX_PATH@" CMAKE_PREFIX_PATH="@ros_CMAKE_PREFIX_PATH@"
export LD_LIBRARY_PATH="@CMAKE_INSTALL_PREFIX@/lib:$LD_LIBRARY_PATH"
export ROS_DISTRO="@distribution@" IDL_PACKAGE_FILTER="@filter@" CARGO_TARGET_DIR="@CARGO_TARGET_DIR@"
PATH="$(dirname "@CARGO@"):$PATH"
cd "@CMAKE_CURRENT_SOURCE_DIR@" && exec "@CARGO@" "$@"
]])

# r2r reads installed messages, so cargo runs as the last step of the installation. That step is a
# script, because --symlink-install breaks an install(CODE) that holds semicolons.
file(CONFIGURE OUTPUT install_programs.cmake @ONLY CONTENT [[
execute_process(
  COMMAND sh "@CMAKE_BINARY_DIR@/cargo.sh" build --locked --profile @profile@ --features ros @CARGO_FLAGS@
  COMMAND_ERROR_IS_FATAL ANY)
foreach(program siren @NODES@)
  file(INSTALL "@programs@/${program}" DESTINATION "@CMAKE_INSTALL_PREFIX@/lib/@PROJECT_NAME@"
    USE_SOURCE_PERMISSIONS)
endforeach()
]])
install(SCRIPT ${CMAKE_BINARY_DIR}/install_programs.cmake)
