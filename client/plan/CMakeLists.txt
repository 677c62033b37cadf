pkg_check_modules(IBEET_TOML REQUIRED IMPORTED_TARGET GLOBAL tomlplusplus>=3.3)

file(GLOB sources CONFIGURE_DEPENDS *.cpp reader/*.cpp)
add_library(ibeet_plan STATIC ${sources})
add_library(ibeet::plan ALIAS ibeet_plan)
set_target_properties(ibeet_plan PROPERTIES EXPORT_NAME plan)
target_include_directories(ibeet_plan
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(ibeet_plan PUBLIC ibeet_core PRIVATE ibeet_input ibeet_linkage PkgConfig::IBEET_TOML)
