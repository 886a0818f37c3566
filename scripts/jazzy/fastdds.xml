<?xml version="1.0" encoding="UTF-8"?>
<!-- On loopback a newcomer often waits for the next announcement, by default up to 3 s away. -->
<dds>
  <profiles>
    <participant profile_name="quick_discovery" is_default_profile="true">
      <rtps><builtin><discovery_config>
        <leaseAnnouncement><sec>0</sec><nanosec>250000000</nanosec></leaseAnnouncement>
      </discovery_config></builtin></rtps>
    </participant>
  </profiles>
</dds>
