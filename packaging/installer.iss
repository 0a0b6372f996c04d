; Inno Setup script for dist\swallowscope. UNTESTED: it has never been run.
; It installs for the current user, so it needs no administrator.

[Setup]
AppName=Swallowscope
AppVersion=0.2.0
DefaultDirName={autopf}\Swallowscope
PrivilegesRequired=lowest
DisableProgramGroupPage=yes
ChangesAssociations=yes
ArchitecturesInstallIn64BitMode=x64compatible
LicenseFile=..\LICENSE
OutputDir=..\dist
OutputBaseFilename=swallowscope-setup

[Files]
Source: "..\dist\swallowscope\*"; DestDir: "{app}"; Flags: recursesubdirs ignoreversion

[Icons]
Name: "{autoprograms}\Swallowscope"; Filename: "{app}\swallowscope-window.exe"

[Registry]
Root: HKA; Subkey: "Software\Classes\.swallow"; ValueType: string; ValueData: "Swallowscope.Session"; Flags: uninsdeletekey
Root: HKA; Subkey: "Software\Classes\Swallowscope.Session\shell\open\command"; ValueType: string; ValueData: """{app}\swallowscope-window.exe"" ""%1"""; Flags: uninsdeletekey
