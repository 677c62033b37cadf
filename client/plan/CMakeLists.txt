pkg_check_modules(IBEET_TOML REQUIRED IMPORTED_TARGET GLOBAL tomlplusplus>=3.3)

file(GLOB sources CONFIGURE_DEPENDS *.cpp reader/*.cpp)
add_library(ibeet_plan STATIC ${sources})
add_library(ibeet::plan ALIAS ibeet_plan)
target_include_directories(ibeet_plan PUBLIC include)
target_link_libraries(ibeet_plan PUBLIC ibeet_core PRIVATE ibeet_input ibeet_linkage PkgConfig::IBEET_TOML)

# What is installed has the private libraries inside, so that their names and headers promise nothing.
find_package(ICU REQUIRED COMPONENTS uc i18n)
find_package(ZLIB REQUIRED)
add_library(ibeet_plan_whole STATIC $<TARGET_OBJECTS:ibeet_plan> $<TARGET_OBJECTS:ibeet_input>
  $<TARGET_OBJECTS:ibeet_cells> $<TARGET_OBJECTS:ibeet_linkage>)
set_target_properties(ibeet_plan_whole PROPERTIES EXPORT_NAME plan OUTPUT_NAME ibeet_plan
  ARCHIVE_OUTPUT_DIRECTORY whole LINKER_LANGUAGE CXX)
target_link_libraries(ibeet_plan_whole PUBLIC ibeet_core PRIVATE PkgConfig::IBEET_TOML ICU::i18n ICU::uc ZLIB::ZLIB csv)
install(TARGETS ibeet_plan_whole EXPORT ibeetPlanTargets ARCHIVE COMPONENT dev)
install(EXPORT ibeetPlanTargets NAMESPACE ibeet:: DESTINATION ${package_dir} COMPONENT dev)
install(DIRECTORY include/ TYPE INCLUDE COMPONENT dev)
