(* One unit's load control. Call it on every scan. It is not a safety system: keep every shutdown that the unit has.
   The logic is Hickman and Milum's Appendix A, with the corrections that Crosshead's manual lists. *)
FUNCTION_BLOCK Crosshead_$Unit
VAR_INPUT
    ElapsedMs : DINT; (* Milliseconds since the last call. Required: without it the unit trips with code 1 *)
    SuctionPressure : REAL; (* $SuctionUnit, in the line *)
    DischargePressure : REAL; (* $DischargeUnit, on the unit's side of its check valve *)
    HeaderPressure : REAL; (* $DischargeUnit, beyond the check valve *)
    SuctionTemperature : REAL; (* $TemperatureUnit *)
    Speed : REAL; (* $SpeedUnit *)
    SpeedSetpoint : REAL; (* $SpeedUnit, at which the unit is to run *)
    MeasuredPower : REAL; (* $PowerUnit. 0 without a meter, or while it is bad *)
    MeasuredFlow : REAL := -1.0; (* $MeterUnit. -1 without a meter, or while it is bad *)
    DischargeTemperature : REAL := -1000.0; (* $HeatUnit. -1000 without a sensor. Not a number trips the unit *)
    SensorsBad : BOOL; (* A line pressure or speed sensor has failed: trip *)
    SuctionTemperatureBad : BOOL; (* The fallback then takes the worse end of its range *)
    StageTemperaturesBad : BOOL; (* Likewise for every cooler *)
    AmbientTemperature : REAL := -1000.0; (* $AmbientUnit, for air coolers without a thermometer. -1000 without a sensor *)
    Stage2Temperature : REAL := -1000.0; (* At the stage's suction. -1000 without a thermometer *)
    Stage3Temperature : REAL := -1000.0; (* Likewise *)
    Stage4Temperature : REAL := -1000.0; (* Likewise *)
    Stage5Temperature : REAL := -1000.0; (* Likewise *)
    Stage6Temperature : REAL := -1000.0; (* Likewise *)
    Stage2Drop : REAL; (* Stage 1's discharge less stage 2's suction, in $DischargeUnit. 0 takes the stated drop *)
    Stage3Drop : REAL; (* Likewise *)
    Stage4Drop : REAL; (* Likewise *)
    Stage5Drop : REAL; (* Likewise *)
    Stage6Drop : REAL; (* Likewise *)
    EngagedStep : DINT; (* From the unloaders' position switches. 0 while they move *)
    BypassOpen : BOOL; (* Limit switch: fully open *)
    BypassClosed : BOOL; (* Limit switch: fully closed *)
    SpeedReached : BOOL; (* The driver is at the speed that RunDriver and Idle ask for *)
    RunRequest : BOOL; (* It must have been off since power-up, and since a trip *)
    ResetTrip : BOOL; (* Clears the trip as it comes on. The unit stays stopped *)
    OtherTripCode : DINT; (* Any code but 0 from the unit's own shutdowns trips it *)
    StepDemand : DINT; (* From dispatch. 0 for none *)
    LoadDemand : REAL; (* From dispatch, as a share of the allowed power. 0 for none *)
    StepLoads : ARRAY[1..$Steps] OF REAL; (* Written by Crosshead, in $LoadUnit *)
    StepFlows : ARRAY[1..$Steps] OF REAL; (* Written by Crosshead, in $FlowUnit *)
    Hold : BOOL; (* Written by Crosshead: an analyst has locked the step *)
    Sequence : DINT; (* Written by Crosshead with every table *)
    Watchdog : DINT; (* Written by Crosshead, last *)
    TorqueFactor : REAL := 1.0; (* Setting: derates the driver, from 0.7 to 1.05 *)
    LoadLow : REAL := 0.92; (* Setting: load up to this share of the allowed power *)
    LoadHigh : REAL := 0.93; (* Setting: unload above this. A band is off unless its High is above its Low *)
    SuctionLow : REAL; (* Setting: unload below this suction pressure *)
    SuctionHigh : REAL; (* Setting: load only above this *)
    DischargeLow : REAL; (* Setting: load only below this discharge pressure *)
    DischargeHigh : REAL; (* Setting: unload above this *)
    FlowLow : REAL; (* Setting: load only below this flow *)
    FlowHigh : REAL; (* Setting: unload above this *)
    TrimLimit : REAL := 0.08; (* Setting: the most that the meter corrects a prediction by *)
    LargestChange : REAL := 0.32; (* Setting: of load, in one ordinary move *)
    TrimFilterMs : DINT := 3000; (* Setting: the trim's time constant *)
    FastLoadMs : DINT := 2000; (* Setting: in a step before loading, after a start *)
    LoadMs : DINT := 6000; (* Setting: in a step before loading *)
    SlowLoadMs : DINT := 20000; (* Setting: the same on the fallback, or after losing a step *)
    FastUnloadMs : DINT := 1000; (* Setting: in a step before unloading, on the fallback or to stop *)
    UnloadMs : DINT := 4000; (* Setting: in a step before unloading *)
    SettleMs : DINT := 2000; (* Setting: until the meter shows a new step, or a closed bypass *)
    ConfirmMs : DINT := 5000; (* Setting: for the unloaders to confirm a step, and at zero speed before the trip *)
    AntiCyclingMs : DINT := 45000; (* Setting: load slowly for this long after losing a step *)
    SevereOverloadMs : DINT := 10000; (* Setting: above 110 percent with no lighter step, before the trip *)
    OverloadMs : DINT := 120000; (* Setting: above 100 percent likewise *)
    IdleMs : DINT := 1500; (* Setting: to warm up and to cool down. A real engine needs minutes *)
    OnBypassMs : DINT := 3000; (* Setting: at speed with the bypass open *)
    StopMs : DINT := 180000; (* Setting: for each move of a stop, before the unit is tripped instead *)
END_VAR
VAR_OUTPUT
    CommandedStep : DINT := $Steps; (* For the unloaders. Open those that open before closing the others *)
    CloseBypass : BOOL; (* For the bypass valve *)
    RunDriver : BOOL; (* Off stops the driver at once *)
    Idle : BOOL; (* Run the driver at idle, not at SpeedSetpoint *)
    Phase : DINT; (* 0 stopped, 1 warming, 2 running up, 3 on bypass, 4 closing it, 5 on line, 6 unloading, 7 on bypass, 8 cooling *)
    CurrentStep : DINT := $Steps; (* The last step that the unloaders confirmed *)
    Heartbeat : DINT; (* Advances on every call *)
    Tripped : BOOL; (* Latched until ResetTrip *)
    TripCode : DINT; (* 1 sensor, 2 discharge temperature, 3 no safe step, 4 overload, 5 unloaders, 6 driver or bypass, or OtherTripCode *)
    Ready : BOOL; (* Not tripped *)
    OnBypass : BOOL; (* Turning, with the bypass not closed *)
    OnFallback : BOOL; (* On line without Crosshead's table *)
    FallbackReady : BOOL; (* The fallback has a step within the allowed power now *)
    FallbackVersion : DINT; (* Of the data block *)
    Overloaded : BOOL; (* Alarm: no lighter step may be used *)
    PowerDisagrees : BOOL; (* Alarm: measured and predicted load differ by more than TrimLimit *)
    LargeChange : BOOL; (* Alarm: the last step change was above 16 percent *)
END_VAR
VAR
    Data : Data_$Unit;
    Own : Fallback_$Unit;
    CopiedLoad : ARRAY[1..$Steps] OF REAL;
    CopiedFlow : ARRAY[1..$Steps] OF REAL;
    Share : ARRAY[1..$Steps] OF REAL; (* Of the allowed power. Below 0 for a step that may not be used *)
    Gives : ARRAY[1..$Steps] OF REAL;
    Rank : ARRAY[1..$Steps] OF DINT;
    Begun, Armed, Running, Moved, Alive, FreshTable, OnTable, CopiedHold, AtSpeed, OnLine, Failed, Starts : BOOL;
    Deciding, Starting, Unloaded, Settled, Against, AllFor, Reachable, Planned, Complete, OffLine, WasReset, Stalled : BOOL;
    LastWatchdog, LastSequence, Elapsed, OldPhase, NewPhase, WaitMs, Intent, Demanded, BestRank, Choice : DINT;
    MovedAge, OwnAge, ScannedAge, CommandedAge, ConfirmedAge, EscapedAge, OverloadAge, SevereAge, CompleteAge : DINT;
    StuckAge, Timeless, StepNo, Place, WayNo, Between : DINT;
    OwnDischarge, OwnSpeed, Allowed, Factor, Correction, Metered, Predicted, Ratio, Present, LastShare : REAL;
    BandLow, BandHigh, Ceiling, Target, Nearest, Offered, MostTrim : REAL;
END_VAR

IF NOT Begun THEN
    Begun := TRUE;
    Phase := 0;
    Armed := FALSE;
    Alive := FALSE;
    FreshTable := FALSE;
    LastWatchdog := Watchdog;
    LastSequence := Sequence;
    MovedAge := 86400000;
    CompleteAge := -1;
    Correction := 1.0;
END_IF;
Heartbeat := (Heartbeat + 1) MOD 32768;
FallbackVersion := Data.DataVersion;

(* Timers count milliseconds since an event, up to a day. One below zero is not running. *)
Elapsed := ElapsedMs;
IF (Elapsed < 0) OR (Elapsed > 86400000) THEN
    Elapsed := 86400000;
END_IF;
IF MovedAge < 86400000 THEN MovedAge := MovedAge + Elapsed; END_IF;
IF OwnAge < 86400000 THEN OwnAge := OwnAge + Elapsed; END_IF;
IF ScannedAge < 86400000 THEN ScannedAge := ScannedAge + Elapsed; END_IF;
IF CommandedAge < 86400000 THEN CommandedAge := CommandedAge + Elapsed; END_IF;
IF ConfirmedAge < 86400000 THEN ConfirmedAge := ConfirmedAge + Elapsed; END_IF;
IF EscapedAge < 86400000 THEN EscapedAge := EscapedAge + Elapsed; END_IF;
IF (OverloadAge >= 0) AND (OverloadAge < 86400000) THEN OverloadAge := OverloadAge + Elapsed; END_IF;
IF (SevereAge >= 0) AND (SevereAge < 86400000) THEN SevereAge := SevereAge + Elapsed; END_IF;
IF (CompleteAge >= 0) AND (CompleteAge < 86400000) THEN CompleteAge := CompleteAge + Elapsed; END_IF;
IF StuckAge < 86400000 THEN StuckAge := StuckAge + Elapsed; END_IF;
IF Elapsed > 0 THEN
    Timeless := 0;
ELSIF Timeless < 1000 THEN
    Timeless := Timeless + 1;
END_IF;

(* On the edge, so that a jammed button does not hide every later trip. *)
IF ResetTrip AND NOT WasReset THEN
    TripCode := 0;
END_IF;
WasReset := ResetTrip;
IF (TripCode = 0) AND (OtherTripCode <> 0) THEN
    TripCode := OtherTripCode;
ELSIF (TripCode = 0) AND (Timeless >= 1000) THEN
    (* With no clock, a lost watchdog would never be noticed. *)
    TripCode := 1;
END_IF;
IF TripCode <> 0 THEN
    Phase := 0;
    Armed := FALSE;
END_IF;
Armed := Armed OR NOT RunRequest;
Running := RunRequest AND Armed;
OldPhase := Phase;
AtSpeed := (Phase >= 3) AND (Phase <= 7);
OnLine := (Phase = 5) OR (Phase = 6);

(* Taking the table: copy it when the watchdog moves over a new sequence number. It takes two moves within 5 s to come
   alive, since one may be an old write that arrived late. A sequence that stays at 0 is not mapped. *)
Moved := (Watchdog <> LastWatchdog) AND ((Sequence <> LastSequence) OR (Sequence = 0));
IF Watchdog <> LastWatchdog THEN
    LastWatchdog := Watchdog;
    LastSequence := Sequence;
END_IF;
Alive := (MovedAge < 5000) AND (Moved OR Alive);
IF Moved THEN
    MovedAge := 0;
    FreshTable := TRUE;
    CopiedHold := Hold;
    FOR StepNo := 1 TO Data.StepCount DO
        CopiedLoad[StepNo] := StepLoads[StepNo];
        CopiedFlow[StepNo] := StepFlows[StepNo];
    END_FOR;
ELSIF (Phase <> 0) AND NOT AtSpeed THEN
    (* Only a table that arrived since the unit reached speed is used. *)
    FreshTable := FALSE;
END_IF;
OnTable := Alive AND FreshTable;

Failed := SensorsBad OR NOT (
    (SuctionPressure * Data.SuctionScale + Data.SuctionOffset > 0.0) AND (SuctionPressure < 1.0E+30)
    AND (DischargePressure * Data.DischargeScale + Data.DischargeOffset > 0.0) AND (DischargePressure < 1.0E+30)
    AND (Speed >= 0.0) AND (Speed <= 1.5 * Data.RatedSpeed));

(* The fallback runs every second while it is in use, and every 4 s beside Crosshead's table.
   Off line it is for the header's pressure, which is what the unit will meet, and for the stated coolers. *)
Starts := (Phase = 0) AND Running AND (TripCode = 0);
IF Starts OR (AtSpeed AND ((OwnAge >= 4000) OR ((OwnAge >= 1000) AND NOT OnTable))) THEN
    OwnAge := 0;
    OffLine := NOT OnLine;
    OwnDischarge := HeaderPressure;
    IF OnLine THEN
        OwnDischarge := DischargePressure;
    END_IF;
    OwnSpeed := Speed;
    IF SensorsBad THEN
        OwnSpeed := 0.0;
    ELSIF Starts THEN
        OwnSpeed := SpeedSetpoint;
    END_IF;
    Own(SuctionPressure := SuctionPressure, DischargePressure := OwnDischarge,
        SuctionTemperature := SuctionTemperature, Speed := OwnSpeed, AsStated := OffLine,
        SuctionTemperatureBad := SuctionTemperatureBad, StageTemperaturesBad := StageTemperaturesBad,
        AmbientTemperature := AmbientTemperature,
        Stage2Temperature := Stage2Temperature, Stage3Temperature := Stage3Temperature,
        Stage4Temperature := Stage4Temperature, Stage5Temperature := Stage5Temperature,
        Stage6Temperature := Stage6Temperature, Stage2Drop := Stage2Drop, Stage3Drop := Stage3Drop,
        Stage4Drop := Stage4Drop, Stage5Drop := Stage5Drop, Stage6Drop := Stage6Drop);
END_IF;

(* A start is on the lightest step that the fallback allows. *)
IF Starts THEN
    Choice := 0;
    FOR StepNo := 1 TO Data.StepCount DO
        IF (Own.Loads[StepNo] > 0.0) AND ((Choice = 0) OR (Own.Loads[StepNo] < Nearest)) THEN
            Choice := StepNo;
            Nearest := Own.Loads[StepNo];
        END_IF;
    END_FOR;
    IF Choice = 0 THEN
        TripCode := 3;
    ELSE
        Phase := 1;
        CurrentStep := Choice;
        CommandedStep := Choice;
    END_IF;
    Starting := TRUE;
    Unloaded := FALSE;
    PowerDisagrees := FALSE;
    LargeChange := FALSE;
    Correction := 1.0;
    LastShare := 0.0;
    OwnAge := 86400000;
    ScannedAge := 86400000;
    CommandedAge := 86400000;
    ConfirmedAge := 86400000;
    EscapedAge := 86400000;
    OverloadAge := -1;
    SevereAge := -1;
    CompleteAge := -1;
END_IF;

(* Protection comes first. Nothing is decided until the unloaders have confirmed the last move. *)
Deciding := FALSE;
Overloaded := FALSE;
FallbackReady := FALSE;
IF AtSpeed THEN
    Unloaded := Unloaded AND NOT Running;
    IF Failed THEN
        TripCode := 1;
    ELSIF DischargeTemperature > Data.MaxDischargeTemperature THEN
        TripCode := 2;
    ELSIF (Data.MaxDischargeTemperature < 1.0E+29) AND NOT (DischargeTemperature > -1.0E+30) THEN
        (* Not a number. The unit has a temperature limit, and must not run on as if it were watched. *)
        TripCode := 1;
    ELSIF (CurrentStep < 1) OR (CurrentStep > Data.StepCount) THEN
        TripCode := 5;
    ELSIF Speed > 0.0 THEN
        Deciding := EngagedStep = CommandedStep;
        IF Deciding AND (CurrentStep <> CommandedStep) THEN
            CurrentStep := CommandedStep;
            ConfirmedAge := 0;
        ELSIF (NOT Deciding) AND (CommandedAge >= ConfirmMs) THEN
            TripCode := 5;
        END_IF;

        (* Rated torque up to rated speed, and rated power above it. *)
        Factor := TorqueFactor;
        IF NOT (Factor >= 0.7) THEN
            Factor := 0.7;
        ELSIF Factor > 1.05 THEN
            Factor := 1.05;
        END_IF;
        Allowed := Data.RatedLoad * Factor;
        IF Speed < Data.RatedSpeed THEN
            Allowed := Allowed * Speed / Data.RatedSpeed;
        END_IF;
        FOR StepNo := 1 TO Data.StepCount DO
            Offered := Own.Loads[StepNo];
            FallbackReady := FallbackReady OR ((Offered > 0.0) AND (Offered <= Allowed));
        END_FOR;
    END_IF;
END_IF;

Intent := 0;
IF Deciding THEN
    FOR StepNo := 1 TO Data.StepCount DO
        IF OnTable THEN
            Share[StepNo] := CopiedLoad[StepNo];
            Gives[StepNo] := CopiedFlow[StepNo];
        ELSE
            Share[StepNo] := Own.Loads[StepNo];
            Gives[StepNo] := Own.Flows[StepNo];
        END_IF;
        (* A register that nobody wrote reads 0, so only a positive load makes a step usable. *)
        IF NOT ((Share[StepNo] > 0.0) AND (Share[StepNo] < 1.0E+30)) THEN
            Share[StepNo] := -1.0;
        END_IF;
    END_FOR;

    (* The trim follows measured over predicted load. Just after a change the meter still shows the old step. *)
    Settled := OnLine AND (ConfirmedAge >= SettleMs);
    Metered := 0.0;
    IF Settled AND (MeasuredPower > 0.0) AND (MeasuredPower < 1.0E+30) THEN
        Metered := MeasuredPower * Data.PowerToLoad;
    END_IF;
    Predicted := Share[CurrentStep];
    IF (Metered > 0.0) AND (Predicted > 0.0) THEN
        Ratio := Metered / Predicted;
        MostTrim := TrimLimit;
        IF NOT (MostTrim >= 0.0) THEN
            MostTrim := 0.0;
        END_IF;
        PowerDisagrees := (Ratio > 1.0 + MostTrim) OR ((Ratio < 1.0 - MostTrim) AND OnTable);
        IF Ratio > 1.0 + MostTrim THEN
            Ratio := 1.0 + MostTrim;
        ELSIF Ratio < 1.0 - MostTrim THEN
            Ratio := 1.0 - MostTrim;
        END_IF;
        Factor := 0.0;
        IF ScannedAge < 50 * TrimFilterMs THEN
            Factor := 1.0 / EXP(DINT_TO_REAL(ScannedAge) / DINT_TO_REAL(TrimFilterMs));
        END_IF;
        Correction := Ratio + (Correction - Ratio) * Factor;
    ELSIF Settled THEN
        (* With nothing to compare, keep only a correction that errs on the safe side. *)
        PowerDisagrees := FALSE;
        IF Correction < 1.0 THEN
            Correction := 1.0;
        END_IF;
    END_IF;

    (* The fallback's margin is there on purpose, so the meter may add to it but not take it away. *)
    Factor := Correction / Allowed;
    IF (Correction < 1.0) AND NOT OnTable THEN
        Factor := 1.0 / Allowed;
    END_IF;
    IF Predicted > 0.0 THEN
        LastShare := Predicted * Factor;
        (* The meter may show more than the trim is allowed to follow. Other steps then take as much more. *)
        IF (Metered / Allowed > LastShare) AND (PowerDisagrees OR (Metered > Allowed)) THEN
            Factor := Metered / Allowed / Predicted;
        END_IF;
    END_IF;
    FOR StepNo := 1 TO Data.StepCount DO
        Share[StepNo] := Share[StepNo] * Factor;
    END_FOR;
    Present := Share[CurrentStep];

    Demanded := 0;
    IF (StepDemand >= 1) AND (StepDemand <= Data.StepCount) THEN
        IF (StepDemand = CurrentStep) OR ((Share[StepDemand] > 0.0) AND (Share[StepDemand] <= 0.98)) THEN
            Demanded := StepDemand;
        END_IF;
    END_IF;

    (* The permissives. Any one can call for less load, and it takes all of them to call for more. *)
    BandLow := LoadLow;
    BandHigh := LoadHigh;
    IF LoadDemand > 0.0 THEN
        BandLow := LoadDemand;
        IF BandLow > 0.98 THEN
            BandLow := 0.98;
        END_IF;
        BandHigh := BandLow + 0.01;
    END_IF;
    Against := FALSE;
    AllFor := (BandHigh > BandLow) OR (SuctionHigh > SuctionLow) OR (DischargeHigh > DischargeLow) OR (FlowHigh > FlowLow);
    Ceiling := 0.99;
    IF (BandHigh > BandLow) AND (Demanded = 0) THEN
        Against := Present >= BandHigh;
        AllFor := Present <= BandLow;
        Ceiling := BandLow;
    END_IF;
    IF SuctionHigh > SuctionLow THEN
        Against := Against OR (SuctionPressure <= SuctionLow);
        AllFor := AllFor AND (SuctionPressure >= SuctionHigh);
    END_IF;
    IF DischargeHigh > DischargeLow THEN
        Against := Against OR (DischargePressure >= DischargeHigh);
        AllFor := AllFor AND (DischargePressure <= DischargeLow);
    END_IF;
    IF FlowHigh > FlowLow THEN
        Against := Against OR (MeasuredFlow >= FlowHigh);
        AllFor := AllFor AND (MeasuredFlow >= 0.0) AND (MeasuredFlow <= FlowLow);
    END_IF;

    (* The first row that applies decides. Target is the load to come nearest to: 0 is lightest, and 2 heaviest. *)
    Target := 0.0;
    WaitMs := 0;
    Planned := FALSE;
    IF Present <= 0.0 THEN
        (* Escape from a step that may not be used, at once and whatever holds it. *)
        Intent := 1;
        Planned := NOT OnLine;
        IF OnLine THEN
            Target := LastShare;
        END_IF;
    ELSIF Present > 1.0 THEN
        (* Shed an overload, likewise. *)
        Intent := 2;
        Target := 2.0;
    ELSE
        OverloadAge := -1;
        SevereAge := -1;
        IF (NOT OnLine) OR (Running AND ((OnTable AND CopiedHold) OR NOT BypassClosed)) THEN
            (* Stay. On the bypass every step is light, and may be too heavy once it has closed. *)
            Intent := 0;
        ELSIF NOT Running THEN
            (* Unload to stop. *)
            Intent := 3;
            Starting := FALSE;
            WaitMs := FastUnloadMs;
            Planned := TRUE;
        ELSIF Against THEN
            (* Unload by one step. *)
            Intent := 4;
            Starting := FALSE;
            Target := 2.0;
            WaitMs := FastUnloadMs;
            IF OnTable THEN
                WaitMs := UnloadMs;
            END_IF;
        ELSIF (Demanded <> 0) AND (Demanded <> CurrentStep) THEN
            (* Go to the demanded step, by way of others if need be. *)
            Intent := 5;
            Target := Share[Demanded];
            Planned := TRUE;
            WaitMs := FastLoadMs;
            IF (Target > Present) AND NOT Starting THEN
                WaitMs := LoadMs;
            END_IF;
        ELSIF AllFor AND (Demanded = 0) THEN
            (* Load by one step. *)
            Intent := 6;
            Planned := Starting;
            IF (NOT OnTable) OR (EscapedAge < AntiCyclingMs) THEN
                WaitMs := SlowLoadMs;
            ELSIF Starting THEN
                WaitMs := FastLoadMs;
            ELSE
                WaitMs := LoadMs;
            END_IF;
        ELSE
            Starting := FALSE;
        END_IF;
    END_IF;
END_IF;
IF AtSpeed THEN
    ScannedAge := 0;
END_IF;

IF Intent <> 0 THEN
    (* Rank the other steps. Those of the highest rank are chosen from, and 0 is never chosen. *)
    BestRank := 0;
    FOR StepNo := 1 TO Data.StepCount DO
        Rank[StepNo] := 0;
        Offered := Share[StepNo];
        IF (Offered > 0.0) AND (StepNo <> CurrentStep) THEN
            (* On the way the unloaders of both steps are open, and that state must be known to be safe. *)
            Place := (CurrentStep - 1) * Data.StepCount + StepNo;
            Reachable := Data.FirstWay[Place] = 0;
            IF NOT Reachable THEN
                FOR WayNo := Data.FirstWay[Place] TO Data.LastWay[Place] DO
                    Between := Data.WaySteps[WayNo];
                    Reachable := Reachable OR (Share[Between] > 0.0) OR (Own.Loads[Between] > 0.0);
                END_FOR;
            END_IF;
            IF (Intent = 1) OR ((Intent = 2) AND (Offered < Present - 0.005)) THEN
                (* Staying is known to be wrong, so a way that could not be checked is better than none. *)
                IF Offered > 1.0 THEN
                    Rank[StepNo] := 1;
                ELSIF Reachable THEN
                    Rank[StepNo] := 3;
                ELSE
                    Rank[StepNo] := 2;
                END_IF;
            ELSIF Reachable AND ((Intent = 3) OR (ABS(Offered - Present) <= LargestChange)) THEN
                IF ((Intent = 3) OR (Intent = 4)) AND (Offered < Present - 0.005) THEN
                    Rank[StepNo] := 2;
                ELSIF (Intent = 5) AND (StepNo = Demanded) THEN
                    Rank[StepNo] := 3;
                ELSIF (Intent = 5) AND (ABS(Target - Offered) < ABS(Target - Present))
                    AND ((Offered <= Target) OR (Offered <= Present)) THEN
                    Rank[StepNo] := 2;
                ELSIF (Intent = 6) AND (Offered > Present + 0.005) AND (Offered <= Ceiling) THEN
                    Rank[StepNo] := 2;
                END_IF;
            END_IF;
        END_IF;
        IF Rank[StepNo] > BestRank THEN
            BestRank := Rank[StepNo];
        END_IF;
    END_FOR;
    IF BestRank = 1 THEN
        Target := 0.0;
    END_IF;

    (* The load nearest the target, and among the steps within 0.5 percent of that, the one that moves most gas. *)
    Choice := 0;
    FOR StepNo := 1 TO Data.StepCount DO
        IF (BestRank > 0) AND (Rank[StepNo] = BestRank) THEN
            IF (Choice = 0) OR (ABS(Share[StepNo] - Target) < ABS(Nearest - Target)) THEN
                Choice := StepNo;
                Nearest := Share[StepNo];
            END_IF;
        END_IF;
    END_FOR;
    FOR StepNo := 1 TO Data.StepCount DO
        IF (BestRank > 0) AND (Rank[StepNo] = BestRank) AND (ABS(Share[StepNo] - Nearest) <= 0.005) THEN
            IF (Gives[StepNo] > Gives[Choice]) OR ((Gives[StepNo] >= Gives[Choice]) AND (Share[StepNo] < Share[Choice])) THEN
                Choice := StepNo;
            END_IF;
        END_IF;
    END_FOR;

    IF Choice <> 0 THEN
        IF ConfirmedAge >= WaitMs THEN
            LargeChange := (ABS(Share[Choice] - LastShare) > 0.16) AND NOT Planned;
            LastShare := Share[Choice];
            CommandedStep := Choice;
            CommandedAge := 0;
            IF Intent = 1 THEN
                EscapedAge := 0;
            END_IF;
        END_IF;
    ELSIF Intent = 1 THEN
        TripCode := 3;
    ELSIF Intent = 2 THEN
        (* The wait lets Crosshead break a lock, or offer disabled steps again. *)
        Overloaded := TRUE;
        IF OverloadAge < 0 THEN
            OverloadAge := 0;
        END_IF;
        IF Present <= 1.1 THEN
            SevereAge := -1;
        ELSIF SevereAge < 0 THEN
            SevereAge := 0;
        END_IF;
        IF (OverloadAge >= OverloadMs) OR (SevereAge >= SevereOverloadMs) THEN
            TripCode := 4;
        END_IF;
    ELSE
        Unloaded := Intent = 3;
        Starting := FALSE;
    END_IF;
END_IF;

(* Start and stop on bypass. A phase ends once it has been complete for its time. A trip skips all this. *)
IF OldPhase = 6 THEN
    Complete := Unloaded;
ELSIF (OldPhase = 4) OR (OldPhase = 5) THEN
    Complete := BypassClosed;
ELSIF AtSpeed THEN
    Complete := BypassOpen;
ELSE
    Complete := SpeedReached;
END_IF;

(* A driver that stands must not be left with RunDriver on, and a stop must end whatever fails on the way. *)
Stalled := AtSpeed AND NOT (Speed > 0.0);
IF (NOT Stalled) AND ((OldPhase < 6) OR Complete) THEN
    StuckAge := 0;
ELSIF (TripCode = 0) AND ((StuckAge >= StopMs) OR (Stalled AND (StuckAge >= ConfirmMs))) THEN
    TripCode := 6;
END_IF;

NewPhase := Phase;
IF TripCode <> 0 THEN
    NewPhase := 0;
    Armed := FALSE;
ELSIF (Phase = 8) AND NOT (Speed > 0.0) THEN
    (* It never fired, or has stopped by itself, so there is nothing to cool. *)
    NewPhase := 0;
ELSIF Running AND (Phase = 6) THEN
    NewPhase := 5;
ELSIF (NOT Running) AND ((Phase = 1) OR (Phase = 2)) THEN
    NewPhase := 8;
ELSIF (NOT Running) AND ((Phase = 3) OR (Phase = 4)) THEN
    NewPhase := 7;
ELSIF (NOT Running) AND (Phase = 5) THEN
    NewPhase := 6;
ELSIF (NOT Complete) OR (Phase = 0) OR (Phase = 5) THEN
    CompleteAge := -1;
ELSE
    IF CompleteAge < 0 THEN
        CompleteAge := 0;
    END_IF;
    IF (Phase = 1) OR (Phase = 8) THEN
        WaitMs := IdleMs;
    ELSIF (Phase = 3) OR (Phase = 7) THEN
        WaitMs := OnBypassMs;
    ELSIF Phase = 4 THEN
        WaitMs := SettleMs;
    ELSE
        WaitMs := 0;
    END_IF;
    IF CompleteAge >= WaitMs THEN
        NewPhase := (Phase + 1) MOD 9;
    END_IF;
END_IF;
IF NewPhase <> Phase THEN
    Phase := NewPhase;
    CompleteAge := -1;
END_IF;

RunDriver := Phase <> 0;
Idle := (Phase = 1) OR (Phase = 8);
CloseBypass := (Phase >= 4) AND (Phase <= 6);
Tripped := TripCode <> 0;
Ready := NOT Tripped;
OnBypass := RunDriver AND NOT BypassClosed;
OnFallback := ((Phase = 5) OR (Phase = 6)) AND NOT OnTable;
END_FUNCTION_BLOCK
